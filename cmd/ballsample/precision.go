package main

import (
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/request"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/study"
)

func precisionCommand() *command {
	f, q := new(commonFlags), new(request.Precision)
	return &command{
		name: "precision", summary: "how many digits of the recursion are right at each working precision?", common: f,
		activity: "measuring the losses",
		description: `Repeats a draw at each precision, and measures it against a verified reference.
With --sizes, sets the bits that the three forms of the recursion lose side by side.

Examples:
  ballsample precision -n 19 --bits 53,192,256 --count 10 --plot loss.png
  ballsample precision -n 9 --bits 53 --count 5 --values -o values.csv
  ballsample precision --sizes 4,8,16,32 --seed 1 --plot losses.png`,
		options: slices.Concat(f.sizeOptions(), []option{
			values(list, "bits", "the precisions `B1,B2,…` to try (default: 53,128,256,512,1024, and more for "+
				"a large n; for fredholm, 53,128; for the printed algorithm, as many as it needs)", &q.Bits, countUpTo(limits.Bits)),
			values(list, "sizes", "compare the forms at the sizes `NxM,…`, in place of -n and -m", &q.Sizes, parseSize),
			f.countOption("study `K` draws, and give the median, the least and the most bits lost (default: 1)"),
			switchOption("gap", "measure the radius less each value, which is all that a wide matrix has to get right", &q.Gap),
			switchOption("values", "give every value as it was computed, beside the true one", &q.Values),
			methodOption(method.Precision, &f.draws.Method), f.seedOption(), f.firstOption(),
			f.uniformsOption(), f.givenOption(), f.hoursOption(),
			f.plotOption("the digits and the loss of each value, or the bits lost against the size,"),
			realOnlyOption("precision"), unlisted(f.radiusOption()),
		}, f.outputOptions(reportFormats)),
		run: func(s *session, _ string) error { return runPrecision(s, *q) },
	}
}

func runPrecision(s *session, q request.Precision) error {
	q.Draws = s.draws
	run, err := q.Open(s.ctx, s.chooseSeed)
	if err != nil {
		return err
	}
	if err := s.open(); err != nil {
		return err
	}
	found, err := run(s.ctx)
	if err != nil {
		return err
	}
	r := precisionResult{PrecisionReport: found, detailed: q.Count > 0 || found.Count > 1}
	shown := report{json: found, csv: r.records(), table: r.table, panels: r.panels}
	if q.Sizes != nil {
		shown.table, shown.panels = r.sizeTable, r.sizePanels
	}
	if q.Values {
		shown.csv = r.valueRecords()
		shown.table = func(w io.Writer) { align(w, shown.csv) }
	}
	return s.writeReport(shown)
}

// A precisionResult prints and plots a report.
type precisionResult struct {
	*request.PrecisionReport
	detailed bool // whether CSV has more than the columns of a single draw
}

func (p precisionResult) records() [][]string {
	header, longest := []string{"n", "m", "method", "bits", "correct_digits", "seconds", "bits_lost", "broke_down"}, 0
	if p.detailed {
		header = append(header, "bits_lost_min", "bits_lost_max")
		for _, r := range p.Results {
			longest = max(longest, len(r.BitsLostByValue))
		}
		for i := range longest {
			header = append(header, fmt.Sprint("bits_lost_", i+1))
		}
	}
	records := [][]string{header}
	for _, r := range p.Results {
		record := append(numerals(r.Rows, r.Cols), string(r.Method), strconv.Itoa(r.Bits), strconv.Itoa(r.CorrectDigits),
			full(r.Seconds), strconv.Itoa(r.BitsLost), strconv.FormatBool(r.BrokeDown))
		if p.detailed {
			record = slices.Concat(record, numerals(r.BitsLostMin, r.BitsLostMax), numerals(r.BitsLostByValue...))
		}
		records = append(records, append(record, make([]string, len(header)-len(record))...))
	}
	const sizeColumns = 3
	for i := 0; i < len(records) && p.Rows > 0; i++ { // with one size, n, m and the method are left out
		records[i] = records[i][sizeColumns:]
	}
	return records
}

func (p precisionResult) valueRecords() [][]string {
	records := [][]string{{"draw", "bits", "index", "computed", "true", "error"}}
	for _, v := range p.Values {
		draw := strconv.FormatUint(v.Draw, 10)
		records = append(records, []string{draw, strconv.Itoa(v.Bits), strconv.Itoa(v.Index), v.Computed, v.True, v.Error})
	}
	return records
}

func numerals(numbers ...int) (texts []string) {
	for _, number := range numbers {
		texts = append(texts, strconv.Itoa(number))
	}
	return texts
}

func (p precisionResult) table(w io.Writer) {
	if p.Count > 1 {
		printf(w, "Over %d draws: the least correct digits, and the median bits lost with their range.\n\n", p.Count)
	}
	if p.Gap {
		printf(w, "Each value is the radius less σ.\n\n")
	}
	rows := [][]string{{"bits", "correct digits", "bits lost", "seconds"}}
	for _, r := range p.Results {
		rows = append(rows, append(numerals(r.Bits, r.CorrectDigits), p.lostText(r), fmt.Sprintf("%.3g", r.Seconds)))
	}
	align(w, rows)
	if finished := p.finished(); finished != nil {
		printf(w, "\n")
		align(w, byValueTable(finished))
	}
}

// finished returns the rows in which some value kept a bit.
func (p precisionResult) finished() (rows []study.LossRow) {
	for _, r := range p.Results {
		if slices.Min(r.BitsLostByValue) < r.ValueBits {
			rows = append(rows, r)
		}
	}
	return rows
}

// byValueTable has a row for each precision, and a column for each of some values, the worst among them.
func byValueTable(rows []study.LossRow) [][]string {
	const mostShown = 12 // JSON has them all
	shown := spread(len(rows[0].BitsLostByValue), mostShown)
	last := rows[len(rows)-1].BitsLostByValue
	shown = append(shown, slices.Index(last, slices.Max(last)))
	slices.Sort(shown)
	table := [][]string{{"bits lost by"}}
	for _, r := range rows {
		table = append(table, []string{fmt.Sprintf("  at %d bits", r.Bits)})
	}
	for _, i := range slices.Compact(shown) {
		table[0] = append(table[0], fmt.Sprint("σ", i+1))
		for j, r := range rows {
			table[j+1] = append(table[j+1], strconv.Itoa(r.BitsLostByValue[i]))
		}
	}
	return table
}

func (p precisionResult) lostText(r study.LossRow) string {
	switch {
	case r.BrokeDown && r.BitsLostMin == r.ValueBits:
		return "broke down"
	case r.BrokeDown:
		return fmt.Sprintf("%d (%d to a breakdown)", r.BitsLost, r.BitsLostMin)
	case p.Count > 1:
		return fmt.Sprintf("%d (%d to %d)", r.BitsLost, r.BitsLostMin, r.BitsLostMax)
	}
	return strconv.Itoa(r.BitsLost)
}

// sizeTable has a row for each size, and a column for each form.
func (p precisionResult) sizeTable(w io.Writer) {
	if p.Count > 1 {
		printf(w, "Bits lost by the worst value, as the median of %d draws and their range:\n\n", p.Count)
	} else {
		printf(w, "Bits lost by the worst value of one draw:\n\n")
	}
	names := method.Names(method.Precision, func(m *method.Method) bool {
		return slices.ContainsFunc(p.Results, func(r study.LossRow) bool { return string(r.Method) == m.Name })
	})
	table := [][]string{append([]string{"size"}, names...)}
	for _, r := range p.Results {
		if size := fmt.Sprintf("%dx%d", r.Rows, r.Cols); table[len(table)-1][0] != size {
			table = append(table, append([]string{size}, slices.Repeat([]string{"-"}, len(names))...))
		}
		table[len(table)-1][1+slices.Index(names, string(r.Method))] = p.lostText(r)
	}
	align(w, table)
}
