// Package fault marks the errors that a caller can fix by changing the request, and keeps the options
// that an error or a note names apart from its text.
package fault

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"
)

type invalid struct{ error }

func (invalid) Is(target error) bool { return target == fs.ErrInvalid }
func (e invalid) Unwrap() error      { return e.error }

// Invalidf formats an error that matches [fs.ErrInvalid]: a bad argument, bad
// input, or a job over a limit. The command exits with status 2 on these.
func Invalidf(format string, args ...any) error {
	return invalid{Errorf(format, args...)}
}

// Damaged marks an error from decoding a file as bad input, unless it is a cancellation
// or comes from the system.
func Damaged(err error) error {
	_, system := errors.AsType[*fs.PathError](err)
	if err == nil || system || errors.Is(err, fs.ErrInvalid) || errors.Is(err, context.Canceled) ||
		errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	return Invalidf("the data is damaged: %w", err)
}

// OneOf lists choices for a message: "a, b or c".
func OneOf(choices []string) string {
	last := len(choices) - 1
	if last < 1 {
		return strings.Join(choices, "")
	}
	return strings.Join(choices[:last], ", ") + " or " + choices[last]
}

// Count writes a number of things, as "1 digit" or "2 digits".
func Count(number int, thing string) string {
	switch {
	case number == 1:
	case strings.HasSuffix(thing, "y"):
		thing = strings.TrimSuffix(thing, "y") + "ies"
	default:
		thing += "s"
	}
	return fmt.Sprint(number, " ", thing)
}
