package main

import (
	"context"
	"errors"
	"io"
	"math"
	"os"
	"strings"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/drawfile"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/drawfile/text"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/request"
	"github.com/ballsample/ballsample/internal/num/exact"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/output"
)

// listItems splits a list of sizes, blocks or whole numbers, which @FILE holds as it would be typed.
func listItems(typed string) (_ []string, err error) {
	if path, isFile := strings.CutPrefix(typed, "@"); isFile {
		typed, err = readFile(path, func(file io.Reader, _ int64) (string, error) {
			return text.Open(context.Background(), file).Text()
		})
		if err != nil {
			return nil, err
		}
	}
	if strings.ContainsAny(typed, "xX×*") { // the spaces in 19 x 50 part no items
		typed = timesPattern.ReplaceAllString(typed, "x")
	}
	list, err := text.ListSpec{Most: limits.ListLength}.Parse(typed)
	if err != nil {
		return nil, err
	}
	return list.Items, nil
}

// readFile gives read the file's size too, unless it is a pipe.
func readFile[T any](path string, read func(file io.Reader, size int64) (T, error)) (result T, err error) {
	file, err := os.Open(path)
	if err != nil {
		return result, fault.Invalidf("cannot read %s: %w", path, output.Cause(err))
	}
	defer file.Close()
	switch info, err := file.Stat(); {
	case err == nil && info.IsDir():
		return result, fault.Invalidf("cannot read %s: it is a folder", path)
	case err == nil && output.IsFile(info):
		return read(file, info.Size())
	}
	return read(file, drawfile.UnknownSize)
}

// numbersOption makes a flag that passes each of its lists of real numbers to add. @FILE may name a file in any
// format of draws.
func (f *commonFlags) numbersOption(name, help string, spec text.ListSpec, add func(*text.List) error) option {
	return option{name: name, help: help, kind: list, set: func(typed string) (err error) {
		numbers := &text.List{Items: []string{typed}, Width: 1}
		path, isFile := strings.CutPrefix(typed, "@")
		if isFile {
			numbers, err = readFile(path, func(file io.Reader, size int64) (*text.List, error) {
				return drawfile.ReadList(context.Background(), file, size, spec)
			})
		} else if !exact.IsNumber(typed) { // a fraction may have spaces in it
			numbers, err = spec.Parse(typed)
		}
		if err != nil {
			return err
		}
		for _, note := range numbers.Notes {
			f.notes = append(f.notes, path+": "+note)
		}
		return add(numbers)
	}}
}

func appendNumbers(dst []request.Number, l *text.List) []request.Number {
	for _, item := range l.Items {
		dst = append(dst, request.Number(item))
	}
	return dst
}

func (f *commonFlags) uniformsOption() option {
	dst := &f.draws.Uniforms
	help := "invert `U1,U2,…`, read exactly, in place of a seed's; a semicolon starts the next draw's, " +
		"and @FILE reads them from a file"
	return f.numbersOption("uniforms", help, text.ListSpec{Positive: true, Most: math.MaxInt}, func(l *text.List) error {
		if dst.Numbers == nil {
			dst.Width, dst.Ragged = l.Width, l.Ragged
		} else if dst.Width != l.Width {
			dst.Width = 0
		}
		dst.Numbers = appendNumbers(dst.Numbers, l)
		return nil
	})
}

func (f *commonFlags) givenOption() option {
	help := "condition on the leading singular values `S1,S2,…`; @FILE reads them from a file"
	return f.numbersOption("given", help, text.ListSpec{Positive: true, Most: limits.ListLength}, func(l *text.List) error {
		if l.Width > 1 && len(l.Items) > l.Width {
			return errors.New("it has several rows, and all draws share one list of given values: " +
				"put them in one row or one column, or make a run for each row")
		}
		f.draws.Given = appendNumbers(f.draws.Given, l)
		return nil
	})
}

// pointsOption takes a list that may hold 0.
func (f *commonFlags) pointsOption(name, help string, spec text.ListSpec, dst *[]request.Number) option {
	spec.Most = limits.ListLength
	return f.numbersOption(name, help, spec, func(l *text.List) error {
		if l.Named {
			return errors.New("its header names several columns of numbers: save the one that you mean alone")
		}
		*dst = appendNumbers(*dst, l)
		return nil
	})
}
