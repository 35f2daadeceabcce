package main

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/request"
	"github.com/ballsample/ballsample/study"
)

// A csvRow is a line of cells, each with the name of its column.
type csvRow struct{ names, cells []string }

func (c *csvRow) add(name, cell string) {
	c.names, c.cells = append(c.names, name), append(c.cells, cell)
}

// addNumber leaves the cell empty if there is none.
func (c *csvRow) addNumber(name string, x *float64) {
	if x == nil {
		c.add(name, "")
	} else {
		c.add(name, full(*x))
	}
}

func (c *csvRow) addStat(name string, stat *study.Stat) {
	var mean, sd *float64
	if stat != nil {
		mean, sd = &stat.Mean, &stat.SD
	}
	c.addNumber(name+"_mean", mean)
	c.addNumber(name+"_sd", sd)
}

// addSpectrum fills so many pairs of columns, as far as there are values.
func (c *csvRow) addSpectrum(format string, means, deviations []float64, count int) {
	for i := range count {
		var mean, sd *float64
		if i < len(means) {
			mean, sd = &means[i], &deviations[i]
		}
		c.addNumber(fmt.Sprintf(format, "mean", i+1), mean)
		c.addNumber(fmt.Sprintf(format, "sd", i+1), sd)
	}
}

// records has one line for each size.
func (c compareResult) records() [][]string {
	var values, exactValues int
	for _, r := range c.Rows {
		values, exactValues = max(values, len(r.SigmaMean)), max(exactValues, len(r.SigmaMeanExact))
	}
	records := [][]string{nil}
	for _, r := range c.Rows {
		row := csvRowOf(r, values, exactValues)
		records[0] = row.names
		records = append(records, row.cells)
	}
	return records
}

func csvRowOf(r request.CompareRow, values, exactValues int) (row csvRow) {
	row = csvRow{[]string{"n", "m", "count", "failed"}, numerals(r.Rows, r.Cols, r.Count, r.Failed)}
	row.addStat("ave_error", r.AveError)
	row.addStat("max_error", r.MaxError)
	row.addStat("spectral_error", &r.SpectralError)
	row.addStat("relative_frobenius_error", &r.RelativeFrobeniusError)
	smallestM, paper := "", make([]string, 3)
	if r.SmallestM != nil {
		smallestM = strconv.Itoa(r.SmallestM.M)
	}
	if p := r.Paper; p != nil {
		paper = []string{full(p.SigmaMean[r.Rows-1]), full(p.AveError.Mean), full(p.MaxError.Mean)}
	}
	row.names = append(row.names,
		"smallest_m", "paper_sigma_n", "paper_ave_error", "paper_max_error", "e3_2", "e1_n", "e2_n", "two_d_n")
	row.cells = slices.Concat(row.cells, []string{smallestM}, paper, exponentCells(r, full))
	row.addSpectrum("sigma_%s_%d", r.SigmaMean, r.SigmaSD, values)
	if r.Probability != nil {
		row.add("probability", full(*r.Probability))
	}
	if r.RequiredM > 0 {
		row.add("required_m", strconv.Itoa(r.RequiredM))
	}
	row.addSpectrum("sigma_%s_exact_%d", r.SigmaMeanExact, r.SigmaSDExact, exactValues)
	row.addNumber("spectral_error_exact", r.Expected.SpectralError)
	if p := r.Paper; p != nil {
		row.add("paper_ave_error_sd", full(p.AveError.SD))
		row.add("paper_max_error_sd", full(p.MaxError.SD))
		row.addSpectrum("paper_sigma_%s_%d", p.SigmaMean, p.SigmaSD, values)
	}
	return row
}

func exponentCells(r request.CompareRow, format func(float64) string) []string {
	e := r.Exponents
	if e == nil {
		return make([]string, 4)
	}
	return []string{format(e.E3), strconv.Itoa(e.E1), strconv.Itoa(e.E2), strconv.FormatFloat(e.TwoD, 'f', 0, 64)}
}
