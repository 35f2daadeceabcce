package main

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/request"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/study"
)

func (c compareResult) table(w io.Writer) {
	if c.Rows[0].Paper != nil {
		c.paperTables(w)
		return
	}
	for _, r := range c.Rows {
		printf(w, "%s%v, %s by %s", fieldPrefix(r.Complex), sizeOf(r), fault.Count(r.Count, "draw"), c.Method)
		if r.Failed > 0 {
			printf(w, ", of which %d underflowed", r.Failed)
		}
		printf(w, "\n")
		align(w, statistics(r))
		printf(w, "\n")
	}
	for _, r := range c.Rows {
		c.conclude(w, r)
	}
}

// conclude prints the verdict. One that is by the mean comes after the exact chance of the tolerance.
func (c compareResult) conclude(w io.Writer, r request.CompareRow) {
	if r.Probability != nil && r.RequiredM == 0 {
		printf(w, "Exact: at %v, the chance that the spectral error is within %g is %s.\n",
			sizeOf(r), c.Tolerance, request.ChanceText(*r.Probability))
	}
	printf(w, "Verdict: %s\n", r.Verdict)
}

func statistics(r request.CompareRow) [][]string {
	rows := [][]string{{"", "mean", "sd", "closed form"}}
	const exact, limit = "exact mean", "large-size limit"
	add := func(name string, stat *study.Stat, expected float64, kind string) {
		if stat == nil {
			rows = append(rows, []string{name, "left out", "", ""})
			return
		}
		digits := 4
		if stat.SD > 0 { // enough to show the deviation
			digits = int(max(4, min(math.Log10(stat.Mean/stat.SD)+3, 15)))
		}
		row := []string{name, fmt.Sprintf("%#.*g", digits, stat.Mean), fmt.Sprintf("%.2g", stat.SD), ""}
		if kind != "" {
			row[3] = fmt.Sprintf("%#.*g (%s)", digits, expected, kind)
		}
		rows = append(rows, row)
	}
	add("ave error", r.AveError, 0, "")
	add("max error", r.MaxError, 0, "")
	add("spectral error", &r.SpectralError, r.Expected.SpectralError, limit)
	add("relative Frobenius error", &r.RelativeFrobeniusError, r.Expected.RelativeFrobeniusError, limit)
	add("squared Frobenius norm", &r.FrobeniusSquared, r.Expected.FrobeniusSquared, exact)
	const mostShown = 33 // JSON and CSV have them all
	k := len(r.SigmaMean)
	for _, i := range spread(k, mostShown) {
		expected, kind := 0.0, ""
		switch i {
		case 0:
			expected, kind = r.Expected.Sigma1, exact
		case k - 1:
			expected, kind = r.Expected.SigmaN, limit
		}
		add(fmt.Sprint("σ", i+1), &study.Stat{Mean: r.SigmaMean[i], SD: r.SigmaSD[i]}, expected, kind)
	}
	return rows
}

// spread picks at most limit indices evenly from 0 … count−1, both ends included.
func spread(count, limit int) []int {
	picked := make([]int, min(count, limit))
	for j := range picked {
		picked[j] = j * (count - 1) / max(1, len(picked)-1)
	}
	return picked
}

func (c compareResult) paperTables(w io.Writer) {
	fixed := func(x float64) string { return strconv.FormatFloat(x, 'f', 3, 64) }
	pair := func(mean, sd float64) string { return fixed(mean) + " ± " + fixed(sd) }
	first := [][]string{{"size", "", "σ1, σ2, …"}}
	second := [][]string{
		{
			"size", "e3(2)", "e1(n)", "e2(n)", "2D(n)", "ave: paper", "measured", "max: paper", "measured", "spectral",
			"rel. Frob.", "failed",
		},
	}
	for _, r := range c.Rows {
		label := sizeOf(r).String()
		names := []string{"mean: paper", "  measured", "  exact", "sd: paper", "  measured", "  exact"}
		lines := [][]float64{
			r.Paper.SigmaMean, r.SigmaMean, r.SigmaMeanExact,
			r.Paper.SigmaSD, r.SigmaSD, r.SigmaSDExact,
		}
		for i, values := range lines {
			var cells []string
			for _, x := range values {
				cells = append(cells, fixed(x))
			}
			first = append(first, []string{label, names[i], strings.Join(cells, " ")})
			label = ""
		}
		second = append(second, append(append([]string{sizeOf(r).String()}, exponentCells(r, fixed)...),
			pair(r.Paper.AveError.Mean, r.Paper.AveError.SD), pair(r.AveError.Mean, r.AveError.SD),
			pair(r.Paper.MaxError.Mean, r.Paper.MaxError.SD), pair(r.MaxError.Mean, r.MaxError.SD),
			fixed(r.SpectralError.Mean), fixed(r.RelativeFrobeniusError.Mean), strconv.Itoa(r.Failed)))
	}
	printf(w, "Table 1: singular values, as printed, over %d draws by %s, and from the exact law\n",
		c.Rows[0].Count, c.Method)
	align(w, first)
	printf(w, "\nTable 2: exponent cancelling, computed, and the errors of Σ = I\n")
	align(w, second)
	printf(w, "\n")
	for i, r := range c.Rows {
		if c.Tolerance > 0 || i == len(c.Rows)-1 || sizeOf(r) == (request.Size{Rows: 19, Cols: 19}) {
			c.conclude(w, r)
		}
	}
}
