package main

import (
	"regexp"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ballsample/ballsample/internal/sys/fault"
)

// An option describes a flag once, for parsing, help and shell completion. urfave/cli
// hands over its text, and set reads that as people type it.
type option struct {
	name, alias string
	help        string // as splitHelp reads it; empty hides the flag
	kind        optionKind
	choices     []string
	set         func(text string) error
}

type optionKind int

const (
	single   optionKind = iota
	toggle              // takes no value
	repeated            // each occurrence is one value
	list                // each occurrence is a list of values
)

// value makes an option that parses into dst.
func value[T any](name, help string, dst *T, parse func(string) (T, error)) option {
	return option{name: name, help: help, set: func(text string) (err error) {
		*dst, err = parse(text)
		return err
	}}
}

// values makes an option that appends to dst.
func values[T any](kind optionKind, name, help string, dst *[]T, parse func(string) (T, error)) option {
	return option{name: name, help: help, kind: kind, set: func(text string) error {
		items := []string{text}
		if kind == list {
			var err error
			if items, err = listItems(text); err != nil {
				return err
			}
		}
		for _, item := range items {
			parsed, err := parse(item)
			if err != nil {
				return err
			}
			*dst = append(*dst, parsed)
		}
		return nil
	}}
}

func choice[T ~string](name, help string, dst *T, choices ...string) option {
	o := value(name, help, dst, func(text string) (T, error) {
		chosen, err := parseChoice(text, choices)
		return T(chosen), err
	})
	o.choices = choices
	return o
}

func switchOption(name, help string, dst *bool) option {
	return option{name: name, help: help, kind: toggle, set: func(string) error { *dst = true; return nil }}
}

func (o option) withAlias(alias string) option {
	o.alias = alias
	return o
}

func (o option) flag() cli.Flag {
	aliases, hidden := strings.Fields(o.alias), o.help == ""
	switch o.kind {
	case toggle:
		return &cli.BoolFlag{Name: o.name, Aliases: aliases, Usage: o.help, DisableDefaultText: true}
	case single:
		return &cli.StringFlag{Name: o.name, Aliases: aliases, Usage: o.help, Hidden: hidden}
	default:
		return &cli.GenericFlag{Name: o.name, Usage: o.help, Value: new(occurrences)}
	}
}

// occurrences collects a repeated flag. cli's own slice flags trim and split their values.
type occurrences []string

func (o *occurrences) Set(text string) error { *o = append(*o, text); return nil }
func (*occurrences) String() string          { return "" }

func (o option) read(parsed *cli.Context, f *commonFlags) error {
	if !parsed.IsSet(o.name) || o.kind == toggle && !parsed.Bool(o.name) {
		return nil
	}
	texts := []string{parsed.String(o.name)}
	if all, ok := parsed.Generic(o.name).(*occurrences); ok {
		texts = *all
	}
	for _, text := range texts {
		if path, isFile := strings.CutPrefix(text, "@"); isFile && o.kind == list {
			f.addInput(path)
		}
		if err := o.set(text); err != nil {
			return fault.Invalidf("--%s %.60q: %w", o.name, text, err)
		}
	}
	return nil
}

// normalName folds case, and undoes the dashes of word processors.
func normalName(arg string) string {
	if rest := strings.TrimLeft(arg, "–—"); rest != arg {
		arg = "--" + rest
	}
	return strings.ToLower(arg)
}

var joinedSize = regexp.MustCompile(`^-([nm])(\d.*)$`) // -n19

// arrange puts the flags first, as --name=value, since urfave/cli stops reading them
// at the first argument, and keeps only the last of two values. It also rejoins a list that the shell split at ", ".
func (c *command) arrange(args []string) ([]string, error) {
	var flags, rest []string
	latest := map[string]string{} // of each flag that takes one value
	for i := 0; i < len(args); i++ {
		if args[i] == "--" {
			rest = append(rest, args[i+1:]...)
			break
		}
		typed, text, hasValue := strings.Cut(joinedSize.ReplaceAllString(args[i], "-$1=$2"), "=")
		name := strings.TrimLeft(normalName(typed), "-")
		if name == "" || name == normalName(typed) {
			rest = append(rest, args[i])
			continue
		}
		if name == "help" || name == "h" {
			return []string{"--help"}, nil
		}
		at := slices.IndexFunc(c.options, func(o option) bool {
			return o.name == strings.ReplaceAll(name, "_", "-") || o.alias == name
		})
		if at < 0 {
			return nil, c.errNoFlag(typed, name)
		}
		o := c.options[at]
		switch {
		case hasValue:
		case o.kind == toggle:
			text = "true"
		case i+1 == len(args) || strings.HasPrefix(args[i+1], "--"):
			return nil, fault.Invalidf("%s needs a value", typed)
		default:
			i++
			text = args[i]
		}
		for o.kind == list && i+1 < len(args) && !strings.HasPrefix(args[i+1], "--") &&
			(strings.HasSuffix(text, ",") || strings.HasPrefix(args[i+1], ",")) {
			i++
			text += args[i]
		}
		if earlier, given := latest[o.name]; given && earlier != text && (o.kind == single || o.kind == toggle) {
			return nil, fault.Invalidf("--%s is given twice, as %.60q and %.60q: keep one", o.name, earlier, text)
		}
		latest[o.name] = text
		flags = append(flags, "--"+o.name+"="+text)
	}
	return slices.Concat(flags, []string{"--"}, rest), nil
}
