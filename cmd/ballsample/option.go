package main

import (
	"flag"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/request"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

// An option describes a flag once, for parsing, help and shell completion.
type option struct {
	name, alias string
	help        string // as splitHelp reads it; empty hides the flag
	kind        optionKind
	choices     []string
	set         func(text string) error
	same        func(a, b string) bool // whether two texts mean one value; nil if the flag may have several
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
	set := func(text string) (err error) {
		*dst, err = parse(text)
		return err
	}
	return option{name: name, help: help, set: set, same: func(a, b string) bool {
		x, errX := parse(a)
		y, errY := parse(b)
		return a == b || errX == nil && errY == nil && equal(x, y)
	}}
}

func equal(x, y any) bool {
	if number, isNumber := x.(request.Number); isNumber {
		return number.Equal(y.(request.Number))
	}
	return reflect.DeepEqual(x, y)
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
	o := value(name, help, dst, parseBool)
	o.kind = toggle
	return o
}

func (o option) withAlias(alias string) option {
	o.alias = alias
	return o
}

// normalName folds case, and undoes the dashes of word processors.
func normalName(arg string) string {
	if rest := strings.TrimLeft(arg, "–—"); rest != arg {
		arg = "--" + rest
	}
	return strings.ToLower(arg)
}

var joinedSize = regexp.MustCompile(`^-([nm])(\d.*)$`) // -n19

// parse sets the options from a subcommand's words, and returns its arguments, or flag.ErrHelp.
// It takes the options in their own order, so that each may depend on those before it.
func (c *command) parse(words []string) ([]string, error) {
	texts, args, err := c.split(words)
	if err != nil {
		return nil, err
	}
	for _, o := range c.options {
		for _, text := range texts[o.name] {
			if path, isFile := strings.CutPrefix(text, "@"); isFile && o.kind == list {
				c.common.addInput(path)
			}
			if err := o.set(text); err != nil {
				return nil, fault.Invalidf("--%s %.60q: %w", o.name, text, err)
			}
		}
	}
	return args, nil
}

// split returns the texts of each flag, by its name, and the arguments. Flags may follow arguments.
// It rejoins a list that the shell split at ", ".
func (c *command) split(words []string) (texts map[string][]string, args []string, _ error) {
	texts = map[string][]string{}
	for i := 0; i < len(words); i++ {
		if words[i] == "--" {
			return texts, append(args, words[i+1:]...), nil
		}
		typed, text, hasValue := strings.Cut(joinedSize.ReplaceAllString(words[i], "-$1=$2"), "=")
		name := strings.TrimLeft(normalName(typed), "-")
		if name == "" || name == normalName(typed) {
			args = append(args, words[i])
			continue
		}
		if name == "help" || name == "h" {
			return nil, nil, flag.ErrHelp
		}
		at := slices.IndexFunc(c.options, func(o option) bool {
			return o.name == strings.ReplaceAll(name, "_", "-") || o.alias == name
		})
		if at < 0 {
			return nil, nil, c.errNoFlag(typed, name)
		}
		o := c.options[at]
		switch {
		case hasValue:
		case o.kind == toggle:
			text = "true"
		case i+1 == len(words) || strings.HasPrefix(words[i+1], "--"):
			return nil, nil, fault.Invalidf("%s needs a value", typed)
		default:
			i++
			text = words[i]
		}
		for o.kind == list && i+1 < len(words) && !strings.HasPrefix(words[i+1], "--") &&
			(strings.HasSuffix(text, ",") || strings.HasPrefix(words[i+1], ",")) {
			i++
			text += words[i]
		}
		if earlier := texts[o.name]; earlier != nil && o.same != nil && !o.same(earlier[0], text) {
			return nil, nil, fault.Invalidf("--%s is given twice, as %.60q and %.60q: keep one", o.name, earlier[0], text)
		}
		texts[o.name] = append(texts[o.name], text)
	}
	return texts, args, nil
}
