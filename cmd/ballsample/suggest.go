package main

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/xrash/smetrics"

	"github.com/ballsample/ballsample/internal/sys/fault"
)

// likelyMeant returns the name that was probably mistyped, or "" if none is near.
func likelyMeant(typed string, names []string) (nearest string) {
	best := 0.8 // the least Jaro–Winkler similarity, about that of a short word to itself with one slip
	for _, name := range names {
		if similarity := smetrics.JaroWinkler(name, typed, 0, 4); similarity > best {
			nearest, best = name, similarity
		}
	}
	return nearest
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
	for _, o := range c.listed() {
		names = append(names, o.name)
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
