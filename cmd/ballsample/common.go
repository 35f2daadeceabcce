package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"strings"

	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/drawfile"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/request"
	"github.com/ballsample/ballsample/internal/num/exact"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/output"
)

// commonFlags holds the flags that subcommands share. A zero means "not given".
type commonFlags struct {
	draws          request.Draws
	seed           *uint64
	maxHours       request.Number
	output, format string
	formats        []string // the first is the default
	plot           string
	quiet          bool
	inputs         []input
	notes          []string // from reading the flags, held until there is a console
}

var (
	drawFormats   = []string{drawfile.CSV, drawfile.JSONL, drawfile.NPY, drawfile.MAT, drawfile.Table}
	reportFormats = []string{"table", "json", "csv"}
)

func (f *commonFlags) sizeOptions() []option {
	rows := value("rows", "`N`: the number of rows", &f.draws.Size, func(text string) (request.Size, error) {
		if timesPattern.MatchString(text) {
			return parseSize(text)
		}
		n, err := countUpTo(limits.Side)(text)
		return request.Size{Rows: n}, err
	})
	cols := value("cols", "`M`: the number of columns, which may be less than N (default: N)",
		&f.draws.Cols, func(text string) (int, error) {
			m, err := countUpTo(limits.Side)(text)
			if err == nil && f.draws.Cols != 0 && f.draws.Cols != m {
				err = fmt.Errorf("-n gave the whole size, %v: keep one", f.draws.Size)
			}
			return m, err
		})
	return []option{rows.withAlias("n"), cols.withAlias("m")}
}

func (f *commonFlags) countOption(help string) option {
	return value("count", help, &f.draws.Count, countUpTo(limits.Count))
}

func (f *commonFlags) firstOption() option {
	return value("first", "begin at draw number `I` (default: 0)", &f.draws.First, parseUint64)
}

func (f *commonFlags) seedOption() option {
	return value("seed", "`S`: any whole number below 2^64 (default: chosen, and reported on stderr)",
		&f.seed, func(text string) (*uint64, error) {
			seed, err := parseUint64(text)
			return &seed, err
		})
}

func (f *commonFlags) radiusOption() option {
	parse := func(text string) (request.Number, error) {
		_, err := exact.Positive(text)
		return request.Number(text), err
	}
	return value("radius", "the ball's radius `R` (default: 1)", &f.draws.Radius, parse)
}

// drawOptions select the draws of sample and sigma.
func (f *commonFlags) drawOptions() []option {
	return append(f.sizeOptions(),
		f.countOption("make `K` draws, stacked on an axis of their own (default: one, unstacked)"),
		f.firstOption(), f.seedOption(),
		value("name", "a `NAME`, such as a tensor's, has its own independent draws",
			&f.draws.Name, func(text string) (string, error) { return text, nil }),
		f.radiusOption(),
		f.fieldOption())
}

func (f *commonFlags) fieldOption() option {
	return choice("field", "`FIELD`: real (default) or complex", &f.draws.Field, "real", "complex")
}

func methodOption[T ~string](use method.Use, dst *T) option {
	return choice("method", "`METHOD`: "+method.Help(use), dst, method.Names(use, nil)...)
}

func (f *commonFlags) hoursOption() option {
	return value("max-hours", "refuse a draw or a law that is estimated to take over `H` hours on one core (default: 1)",
		&f.maxHours, asNumber)
}

// realOnlyOption takes --field where only one answer will do, and names the alternative.
func realOnlyOption(command string) option {
	return option{name: "field", set: func(text string) error {
		field, err := parseChoice(text, []string{"real", "complex"})
		if field == "complex" {
			return errors.New(command + " is real only; for the complex ball use sample, sigma, compare or check")
		}
		return err
	}}
}

// unlisted keeps out of the help a common flag that has no effect on some subcommand.
func unlisted(o option) option {
	o.help = ""
	return o
}

func (f *commonFlags) plotOption(what string) option {
	return value("plot", "draw "+what+" to a PNG, SVG or PDF `FILE`", &f.plot, parseText)
}

// outputOptions come last in every subcommand.
func (f *commonFlags) outputOptions(formats []string) []option {
	f.formats = formats
	return []option{
		value("output", "write to `FILE` (default: stdout)", &f.output, parseText).withAlias("o"),
		choice("format", "`FORMAT`: "+fault.OneOf(formats)+" (default: by the file's extension, else "+formats[0]+")",
			&f.format, formats...),
		value("workers", "use `W` threads (default: all cores); never changes the output",
			&f.draws.Workers, countUpTo(math.MaxInt32)),
		switchOption("quiet", "no progress and no notes", &f.quiet).withAlias("q"),
	}
}

// layout describes so many draws of the given shape. A count of 0 is one draw that is not stacked.
func (f *commonFlags) layout(count int, shape ...int) drawfile.Layout {
	return drawfile.Layout{Shape: shape, Count: max(count, 1), Stacked: count > 0, Workers: f.draws.Workers}
}

// settleFormat takes the format from the output's extension, unless --format gave it.
func (f *commonFlags) settleFormat() error {
	if f.format != "" {
		return nil
	}
	extension := filepath.Ext(f.output)
	format, err := parseChoice(extension, f.formats)
	if err != nil && extension != "" && !strings.EqualFold(extension, ".txt") && !output.InPlace(f.output) {
		return fault.Invalidf("the extension %s names no format: give --format %s", extension, fault.OneOf(f.formats))
	}
	f.format = cmp.Or(format, f.formats[0])
	return nil
}
