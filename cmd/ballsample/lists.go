package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/drawfile"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/drawfile/text"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/request"
	"github.com/ballsample/ballsample/internal/num/exact"
	"github.com/ballsample/ballsample/internal/sys/output"
)

var separatorPattern = regexp.MustCompile(`\s*[,;]\s*|\s+`)

// splitList takes commas, semicolons or spaces, within brackets or not.
func splitList(typed string) ([]string, error) {
	typed = strings.TrimSuffix(strings.Trim(typed, "[]() \t\r\n"), ",")
	items := separatorPattern.Split(timesPattern.ReplaceAllString(typed, "x"), -1)
	if slices.Contains(items, "") {
		return nil, errors.New("the list has an empty item")
	}
	return items, nil
}

// listItems splits a list of sizes, blocks or whole numbers. For @FILE, that is the file's lines.
func listItems(typed string) ([]string, error) {
	path, isFile := strings.CutPrefix(typed, "@")
	if !isFile {
		return splitList(typed)
	}
	lines, err := readFile(path, func(file *os.File, _ int64) ([]string, error) {
		return text.Lines(context.Background(), file)
	})
	if err != nil {
		return nil, err
	}
	return splitList(strings.ReplaceAll(strings.Join(lines, "\n"), `"`, ""))
}

// readFile gives read the file's size too, if it has one.
func readFile[T any](path string, read func(file *os.File, size int64) (T, error)) (result T, err error) {
	file, err := os.Open(path)
	if err != nil {
		return result, fmt.Errorf("cannot read it: %w", output.Cause(err))
	}
	defer file.Close()
	size, isFolder := fileSize(file)
	if isFolder {
		return result, errors.New("cannot read it: it is a folder")
	}
	return read(file, size)
}

// fileSize returns drawfile.UnknownSize for a pipe, and for standard input, which may not be at its start.
func fileSize(file *os.File) (size int64, isFolder bool) {
	info, err := file.Stat()
	if err != nil || !output.IsFile(info) || file == os.Stdin {
		return drawfile.UnknownSize, err == nil && info.IsDir()
	}
	return info.Size(), false
}

// numbers reads a list of real numbers. @FILE may name a file in any format of draws.
// If they must be positive, a lone 0 above them can only be the header that pandas writes.
func (f *commonFlags) numbers(typed string, positive bool) (t request.Table, _ error) {
	path, isFile := strings.CutPrefix(typed, "@")
	items := []string{typed} // which may be a fraction with spaces in it
	if isFile {
		list, err := readFile(path, func(file *os.File, size int64) (*drawfile.List, error) {
			return drawfile.ReadList(context.Background(), file, size, positive)
		})
		if err != nil {
			return t, err
		}
		for _, note := range list.Notes {
			f.notes = append(f.notes, path+": "+note)
		}
		for _, warning := range list.Warnings {
			f.warnings = append(f.warnings, path+": "+warning)
		}
		items, t.Width, t.Ragged = list.Numbers, list.Width, list.Ragged
	} else if _, err := exact.Parse(typed); err != nil {
		if items, err = splitList(typed); err != nil {
			return t, err
		}
	}
	t.Numbers = make([]request.Number, len(items))
	for i, item := range items {
		t.Numbers[i] = request.Number(item)
	}
	return t, nil
}

func (f *commonFlags) uniformsOption(dst *request.Table) option {
	help := "invert `U1,U2,…`, read exactly, in place of a seed's; @FILE reads them, or a row for each draw, from a file"
	return option{name: "uniforms", help: help, kind: list, set: func(typed string) error {
		table, err := f.numbers(typed, true)
		if dst.Numbers != nil { // lists that are joined have no rows
			table = request.Table{Numbers: append(dst.Numbers, table.Numbers...)}
		}
		*dst = table
		return err
	}}
}

func (f *commonFlags) givenOption(dst *[]request.Number) option {
	help := "condition on the leading singular values `S1,S2,…`; @FILE reads them from a file"
	return option{name: "given", help: help, kind: list, set: func(typed string) error {
		table, err := f.numbers(typed, true)
		if table.Width > 1 && len(table.Numbers) > table.Width {
			f.warnings = append(f.warnings, "the rows of given values were read as one list, for every draw")
		}
		*dst = append(*dst, table.Numbers...)
		return err
	}}
}

// pointsOption takes a list that may hold 0.
func (f *commonFlags) pointsOption(name, help string, dst *[]request.Number) option {
	return value(name, help, dst, func(typed string) ([]request.Number, error) {
		table, err := f.numbers(typed, false)
		return table.Numbers, err
	})
}
