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
		printf(w, "%s%v, %s by %s", fieldPrefix(r.Complex), sizeOf(r), fault.Count(r.Count, "draw"), c.methodText())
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

func (c compareResult) methodText() string {
	if c.Prec == 0 {
		return string(c.Method)
	}
	return fmt.Sprintf("%s at %d bits", c.Method, c.Prec)
}

// drawsText says how many draws the sizes had, of which the first has the most and the last the fewest.
func (c compareResult) drawsText() string {
	most, fewest := c.Rows[0].Count, c.Rows[len(c.Rows)-1].Count
	if fewest < most {
		return fmt.Sprintf("%d to %d draws at each size", fewest, most)
	}
	return fault.Count(most, "draw") + " at each size"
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
	rows := [][]string{{"", "mean", "sd", "uniform law"}}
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
	spectralError, spectralKind := r.Expected.SpectralErrorLimit, limit
	if r.Expected.SpectralError != nil {
		spectralError, spectralKind = *r.Expected.SpectralError, exact
	}
	add("spectral error", &r.SpectralError, spectralError, spectralKind)
	add("relative Frobenius error", &r.RelativeFrobeniusError, r.Expected.RelativeFrobeniusErrorLimit, limit)
	add("squared Frobenius norm", &r.FrobeniusSquared, r.Expected.FrobeniusSquared, exact)
	const mostShown = 33 // JSON and CSV have them all
	k := len(r.SigmaMean)
	for _, i := range spread(k, mostShown) {
		expected, kind := 0.0, ""
		switch {
		case r.SigmaMeanExact != nil:
			expected, kind = r.SigmaMeanExact[i], exact
		case i == 0:
			expected, kind = r.Expected.Sigma1, exact
		case i == k-1:
			expected, kind = r.Radius-spectralError, spectralKind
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
	measured := func(stat *study.Stat) string { return fmt.Sprintf("%#.3g ± %#.2g", stat.Mean, stat.SD) }
	first := [][]string{{"size", "", "σ1, σ2, …"}}
	second := [][]string{
		{
			"size", "e3(2)", "e1(n)", "e2(n)", "2D(n)", "ave: paper", "measured", "max: paper", "measured", "spectral",
			"rel. Frob.", "draws", "failed",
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
			pair(r.Paper.AveError.Mean, r.Paper.AveError.SD), measured(r.AveError),
			pair(r.Paper.MaxError.Mean, r.Paper.MaxError.SD), measured(r.MaxError),
			fmt.Sprintf("%#.3g", r.SpectralError.Mean), fmt.Sprintf("%#.3g", r.RelativeFrobeniusError.Mean),
			strconv.Itoa(r.Count), strconv.Itoa(r.Failed)))
	}
	printf(w, "Table 1: singular values, in the paper, measured over %s by %s, and exact for the uniform law\n",
		c.drawsText(), c.methodText())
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
