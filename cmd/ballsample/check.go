package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"

	"golang.org/x/term"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/drawfile"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/inspect"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/plots"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/request"
	"github.com/ballsample/ballsample/internal/num/exact"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/study"
)

type checkFlags struct {
	request.Check
	variable string
}

func checkCommand() *command {
	f, own := new(commonFlags), &checkFlags{Check: request.Check{Alpha: 0.01}}
	shape := f.sizeOptions()
	shape[0].help = "look for matrices of `N` rows (default: as in the file)"
	shape[1].help = "and `M` columns (default: N)"
	field := f.fieldOption()
	field.help = "`FIELD`: real or complex (default: as in the file)"
	return &command{
		name: "check", summary: "are these matrices uniform on the ball?", argument: "[FILE]", common: f,
		activity: "testing the sample",
		description: `Reads .npy, .npz, .mat, CSV, JSON or Octave text from FILE, or from stdin with - or no FILE.
Exits with 3 if it rejects the sample, and with 4 if there is too little data to tell.

Examples:
  ballsample check draws.npy --radius 2 --plot qq.png
  ballsample check run.mat --variable out.Delta --blocks real:2x2,real:3x3
  ballsample check flattened.csv -n 3 -m 5 --order column
  ballsample sample -n 6 --count 100 | ballsample check -`,
		options: slices.Concat([]option{
			f.radiusOption(), normOption(&own.Norm), blocksOption(&own.Blocks),
			value("alpha", "hold the overall false-alarm rate to `A`, such as 5% (default: 0.01)", &own.Alpha, parseAlpha),
			value("rounding", "each entry may be off by `E`, beyond what its digits show",
				&own.Rounding, exact.NonNegative),
			choice("order", "the matrices were flattened in this `ORDER`: row (default), "+
				"or column as in MATLAB and R", &own.Order, "row", "column"),
			value("variable", "the `NAME` of the array, in a file that holds several; a struct's field is STRUCT.FIELD",
				&own.variable, parseText),
			f.plotOption("Q-Q plots"), field, unlisted(f.seedOption()),
		}, shape, f.outputOptions(reportFormats)),
		run: own.run,
	}
}

func parseAlpha(text string) (float64, error) {
	alpha, err := exact.Positive(exact.FromPercent(text))
	if err == nil && alpha >= 1 {
		err = errors.New("it must be below 1")
	}
	return alpha, err
}

func (o *checkFlags) run(s *session, path string) error {
	name := path
	if path == "" || path == "-" {
		path, name = "-", "standard input"
	}
	s.addInput(path)
	o.Ball = s.draws.Ball
	checker, err := o.Open()
	if err != nil {
		return err
	}
	if err := s.open(); err != nil {
		return err
	}
	sample, err := o.readSample(s.ctx, path, name)
	if err != nil {
		return err
	}
	r, err := checker.Run(s.ctx, sample)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	for _, note := range r.Notes {
		s.note("%s: %s", name, note)
	}
	if r.Advised && (s.format == "csv" || s.output != "") { // the verdict will not be seen
		s.warn("%s: %s", name, r.Verdict)
	}
	if err := s.writeReport(checkReport(r)); err != nil && !closedPipe(err) {
		return err
	}
	switch {
	case r.Uniform == nil:
		return errTooLittle
	case !*r.Uniform:
		return errRejected
	}
	return nil
}

func (o *checkFlags) readSample(ctx context.Context, path, name string) (*array.Array, error) {
	read := func(file io.Reader, size int64) (*array.Array, error) {
		sample, err := drawfile.Read(ctx, file, size, o.variable)
		if err != nil {
			err = fmt.Errorf("%s: %w", name, err)
		}
		return sample, err
	}
	switch {
	case path != "-":
		return readFile(path, read)
	case term.IsTerminal(int(os.Stdin.Fd())):
		return nil, fault.Invalidf("check needs a FILE, or matrices on a pipe; see ballsample check --help")
	}
	return read(os.Stdin, drawfile.UnknownSize) // even a file there may not be at its start
}

func checkReport(r *inspect.Report) report {
	records := [][]string{{"name", "p_value", "group", "failed"}}
	table := [][]string{{"group", "test", "p-value", "result"}}
	for _, t := range r.Tests {
		records = append(records, []string{t.Name, full(t.PValue), t.Group, strconv.FormatBool(t.Failed)})
		table = append(table, []string{
			t.Group, t.Name, fmt.Sprintf("%.2g", t.PValue), map[bool]string{false: "ok", true: "FAILED"}[t.Failed],
		})
	}
	panels := func() []plots.Panel { return qqPanels(r.CheckReport) }
	return report{json: r, csv: records, panels: panels, table: func(w io.Writer) {
		printf(w, "%d of %s%v%s; p-values allow for the number of tests\n\n",
			r.Count, fieldPrefix(r.Complex), request.Size{Rows: r.Rows, Cols: r.Cols}, ballSuffix(r.CheckReport))
		align(w, table)
		printf(w, "\n%s\n", r.Verdict)
	}}
}

// ballSuffix names the ball, unless it is that of the spectral norm.
func ballSuffix(r *study.CheckReport) string {
	switch {
	case r.Blocks != "":
		return ", blocks " + r.Blocks
	case r.Norm != "":
		return ", norm " + string(r.Norm)
	}
	return ""
}

func qqPanels(r *study.CheckReport) (panels []plots.Panel) {
	size := request.Size{Rows: r.Rows, Cols: r.Cols}
	for _, q := range r.QQ {
		diagonal := []float64{-3, 3}
		panels = append(panels, plots.Panel{
			Title:     "Q-Q: " + q.Name,
			XLabel:    "normal score under the uniform law",
			YLabel:    "observed (clipped at ±8)",
			LegendTop: true,
			Series: []plots.Series{
				{Name: "uniform law", X: diagonal, Y: diagonal, Style: plots.Dashed, Colour: plots.Grey},
				{Name: fmt.Sprintf("%d of %v", r.Count, size), X: q.Expected, Y: q.Observed},
			},
		})
	}
	return panels
}
