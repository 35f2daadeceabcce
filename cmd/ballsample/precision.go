package main

import (
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/jobs"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/plots"
	"github.com/ballsample/ballsample/internal/base/bigmath"
	"github.com/ballsample/ballsample/internal/base/job/limits"
	"github.com/ballsample/ballsample/internal/engine/method"
	"github.com/ballsample/ballsample/study"
)

type precisionFlags struct {
	jobs.Precision
	sizes []jobs.Size
}

func precisionCommand() *command {
	f, own := newCommonFlags(), new(precisionFlags)
	return &command{
		name: "precision", summary: "how many digits of the recursion are right at each working precision?", common: f,
		description: `Repeats one draw at each precision, and measures it against a verified reference.
With --sizes, sets the bits that the three forms of the recursion lose side by side.

Examples:
  ballsample precision -n 19 --bits 53,128,256,512 --seed 1 --plot precision.png
  ballsample precision --sizes 4,8,16,32 --seed 1 --plot losses.png`,
		options: slices.Concat(f.sizeOptions(), []option{
			values(list, "bits", "the precisions `B1,B2,…` to try (default: 53, then 128 doubled until digits survive)",
				&own.Bits, countUpTo(limits.Bits)),
			values(list, "sizes", "compare the forms at the sizes `NxM,…`, in place of -n and -m", &own.sizes, parseSize),
			methodOption(method.Precision, &f.method),
			f.seedOption(), f.firstOption(), f.uniformsOption(&own.Uniforms), f.givenOption(&own.Given), f.hoursOption(),
			f.plotOption("digits and time against precision, or the bits lost against n,"),
			realOnlyOption("precision"), unlisted(f.radiusOption()),
		}, f.outputOptions(reportFormats)),
		run: func(s *session, _ string) error { return own.run(s) },
	}
}

func (o *precisionFlags) run(s *session) error {
	if o.sizes != nil {
		return o.runSizes(s)
	}
	if err := s.size.Require(); err != nil {
		return err
	}
	o.Draws = s.draws()
	run, err := o.Open(s.ctx, s.chooseSeed)
	if err != nil {
		return err
	}
	if err := s.open(); err != nil {
		return err
	}
	s.warnOf(run.Warnings)
	rows, err := run.Rows(s.ctx)
	if err != nil {
		return err
	}
	if err := s.draw(func() []plots.Panel { return precisionPanels(run.Method, s.size, rows) }); err != nil {
		return err
	}
	records := [][]string{precisionColumns}
	table := [][]string{{"bits", "correct digits", "bits lost", "seconds"}}
	for _, r := range rows {
		record := precisionRecord(r)
		records = append(records, record)
		table = append(table, []string{record[0], record[1], lostText(r), fmt.Sprintf("%.3g", r.Seconds)})
	}
	return s.writeReport(report{
		json: map[string]any{"n": s.size.Rows, "m": s.size.Cols, "method": run.Method, "rows": rows}, csv: records,
		table: func(w io.Writer) { align(w, table) },
	})
}

var precisionColumns = []string{"bits", "correct_digits", "seconds", "bits_lost", "broke_down"}

func precisionRecord(r study.PrecisionRow) []string {
	return []string{
		strconv.Itoa(r.Bits), strconv.Itoa(r.CorrectDigits), full(r.Seconds), strconv.Itoa(r.BitsLost),
		strconv.FormatBool(r.BrokeDown),
	}
}

func lostText(r study.PrecisionRow) string {
	if r.BrokeDown {
		return "broke down"
	}
	return strconv.Itoa(r.BitsLost)
}

func precisionPanels(name string, size jobs.Size, rows []study.PrecisionRow) []plots.Panel {
	var bits, digits, ceiling, seconds []float64
	for _, r := range slices.SortedFunc(slices.Values(rows), func(a, b study.PrecisionRow) int {
		return a.Bits - b.Bits
	}) {
		bits = append(bits, float64(r.Bits))
		seconds = append(seconds, r.Seconds)
		digits = append(digits, float64(r.CorrectDigits))
		ceiling = append(ceiling, float64(bigmath.Digits(r.Bits)))
	}
	const axis = "working precision (bits)"
	return []plots.Panel{
		{Title: fmt.Sprintf("%s at %v: accuracy", name,
			size), XLabel: axis, YLabel: "correct digits", LegendTop: true, Series: []plots.Series{
			{Name: "if nothing were lost", X: bits, Y: ceiling, Style: plots.Dashed, Colour: plots.Grey},
			{Name: "measured", X: bits, Y: digits, Style: plots.LinePoints},
		}},
		{Title: "Time of one draw", XLabel: axis, YLabel: "seconds", Series: []plots.Series{
			{X: bits, Y: make([]float64, len(bits)), Style: plots.Line, Colour: plots.Grey}, // starts the axis at 0
			{X: bits, Y: seconds, Style: plots.LinePoints},
		}},
	}
}
