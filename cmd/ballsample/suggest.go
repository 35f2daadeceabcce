package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
	"github.com/xrash/smetrics"

	"github.com/ballsample/ballsample/internal/sys/fault"
)

// likelyMeant returns the name that was probably mistyped, or "" if none is near.
func likelyMeant(typed string, names []string) string {
	const longest = 40
	if len(typed) < 2 || len(typed) > longest {
		return ""
	}
	var flags []cli.Flag
	for _, name := range names {
		flags = append(flags, &cli.BoolFlag{Name: name})
	}
	// urfave/cli offers the nearest, however far off that is.
	nearest := strings.TrimLeft(cli.SuggestFlag(flags, typed, true), "-")
	edits := smetrics.WagnerFischer(typed, nearest, 1, 1, 1)
	swapped := slices.Equal(slices.Sorted(slices.Values([]byte(typed))), slices.Sorted(slices.Values([]byte(nearest))))
	if edits <= len(typed)/3 || swapped || strings.HasPrefix(nearest, typed) {
		return nearest
	}
	return ""
}

// didYouMean opens the advice that follows a refusal.
func didYouMean(name string) string {
	if name == "" {
		return ""
	}
	return fmt.Sprintf("did you mean %s? Otherwise ", name)
}

// counterparts are the flags that do, in another subcommand, the nearest thing to each.
var counterparts = map[string][]string{
	"bits": {"prec", "digits"}, "prec": {"bits", "digits"}, "digits": {"bits"},
	"index": {"top"}, "top": {"index"}, "sizes": {"rows"}, "alpha": {"confidence"}, "confidence": {"alpha"},
	"precision": {"prec", "bits"}, "columns": {"cols"},
}

func (c *command) listedFlags() (names []string) {
	for _, o := range c.options {
		if o.help != "" {
			names = append(names, o.name)
		}
	}
	return names
}

// errNoFlag takes the flag as it was typed, and its name.
func (c *command) errNoFlag(typed, name string) error {
	var owners []string
	for _, other := range commands() {
		if slices.Contains(other.listedFlags(), name) {
			owners = append(owners, other.name)
		}
	}
	own, meant, elsewhere := c.listedFlags(), "", ""
	if at := slices.IndexFunc(counterparts[name], func(flag string) bool { return slices.Contains(own, flag) }); at >= 0 {
		meant = counterparts[name][at]
	}
	if owners != nil {
		elsewhere = ", which belongs to " + fault.OneOf(owners)
	} else {
		meant = cmp.Or(meant, likelyMeant(name, own))
	}
	if meant != "" {
		meant = dashed(meant)
	}
	return fault.Invalidf("%s has no flag %s%s; %ssee ballsample %[1]s --help", c.name, typed, elsewhere, didYouMean(meant))
}
