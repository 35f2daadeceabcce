package fault

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// An Option is a setting that a message names. The command spells it as a flag, and Python as a keyword.
type Option struct {
	Name  string `json:"name"` // as a flag has it, without the dashes
	Value any    `json:"value,omitempty"`
	field string // its name in a Go library, if it has one
}

// Flag returns an option of the command.
func Flag(name string) Option { return Option{Name: name} }

var wordStart = regexp.MustCompile(`([a-z])([A-Z])`)

// Setting returns an option of a library, by the name that it has in Go, such as PerEntry.
func Setting(field string) Option {
	return Option{Name: strings.ToLower(wordStart.ReplaceAllString(field, "$1-$2")), field: field}
}

// Set returns the option with a value.
func (o Option) Set(value any) Option {
	o.Value = value
	return o
}

// String spells a library's option as Go does, and any other as the command does.
func (o Option) String() string {
	name := "--" + o.Name
	if len(o.Name) == 1 {
		name = "-" + o.Name
	}
	if name = cmp.Or(o.field, name); o.Value == nil {
		return name
	}
	return fmt.Sprintf("%s %v", name, o.Value)
}

// A Message is an error's or a note's text in a form that a client can word in its own way.
type Message struct {
	Code    string   `json:"code,omitempty"` // for those that a client tells apart
	Pieces  []string `json:"pieces"`         // the text before, between and after the options
	Options []Option `json:"options,omitempty"`
}

// Textf formats a message. Its arguments may be options, other messages, or errors that hold either.
func Textf(format string, args ...any) Message {
	const gap = "\x00"
	var m Message
	gapped := make([]any, len(args))
	for i, arg := range args {
		var inner Message
		switch arg := arg.(type) {
		case Option:
			inner = Message{Pieces: []string{"", ""}, Options: []Option{arg}}
		case Message:
			inner = arg
		case error:
			inner = MessageOf(arg)
		default:
			gapped[i] = arg
			continue
		}
		gapped[i] = errors.New(strings.Join(inner.Pieces, gap)) // which suits %w too
		m.Options = append(m.Options, inner.Options...)
	}
	m.Pieces = strings.Split(fmt.Errorf(format, gapped...).Error(), gap)
	if len(m.Pieces) != len(m.Options)+1 { // a user's text holds a gap
		return Message{Pieces: []string{fmt.Errorf(format, args...).Error()}}
	}
	return m
}

// Coded returns the message with a code.
func (m Message) Coded(code string) Message {
	m.Code = code
	return m
}

// Flags returns the text with every option spelt as the command does.
func (m Message) Flags() string {
	m.Options = slices.Clone(m.Options)
	for i := range m.Options {
		m.Options[i].field = ""
	}
	return m.String()
}

func (m Message) String() string {
	var text strings.Builder
	for i, piece := range m.Pieces {
		text.WriteString(piece)
		if i < len(m.Options) {
			text.WriteString(m.Options[i].String())
		}
	}
	return text.String()
}

type worded struct {
	error
	message Message
}

func (e *worded) Unwrap() error { return e.error }

// Errorf is fmt.Errorf for an error that names options.
func Errorf(format string, args ...any) error {
	return &worded{fmt.Errorf(format, args...), Textf(format, args...)}
}

// MessageOf returns the whole text of an error, with the options of the one that it wraps.
func MessageOf(err error) Message {
	if inner, ok := errors.AsType[*worded](err); ok && len(inner.message.Options) > 0 {
		if before, after, found := strings.Cut(err.Error(), inner.Error()); found {
			return Textf("%s%v%s", before, inner.message, after)
		}
	}
	return Message{Pieces: []string{err.Error()}}
}
