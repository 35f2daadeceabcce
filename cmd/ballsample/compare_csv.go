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

// addStat leaves its two cells empty if the statistic is nil. The names have %s for "mean" or "sd".
func (c *csvRow) addStat(names string, stat *study.Stat) {
	var mean, sd string
	if stat != nil {
		mean, sd = full(stat.Mean), full(stat.SD)
	}
	c.add(fmt.Sprintf(names, "mean"), mean)
	c.add(fmt.Sprintf(names, "sd"), sd)
}

// addSpectrum adds count statistics, numbered from 1. Those beyond the given values are empty.
func (c *csvRow) addSpectrum(names string, means, deviations []float64, count int) {
	for i := range count {
		var stat *study.Stat
		if i < len(means) {
			stat = &study.Stat{Mean: means[i], SD: deviations[i]}
		}
		c.addStat(names+strconv.Itoa(i+1), stat)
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
	row.addStat("ave_error_%s", r.AveError)
	row.addStat("max_error_%s", r.MaxError)
	row.addStat("spectral_error_%s", &r.SpectralError)
	row.addStat("relative_frobenius_error_%s", &r.RelativeFrobeniusError)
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
	row.addSpectrum("sigma_%s_", r.SigmaMean, r.SigmaSD, values)
	if r.Probability != nil {
		row.add("probability", full(*r.Probability))
	}
	if r.RequiredM > 0 {
		row.add("required_m", strconv.Itoa(r.RequiredM))
	}
	row.addSpectrum("sigma_%s_exact_", r.SigmaMeanExact, r.SigmaSDExact, exactValues)
	exactError := ""
	if r.Expected.SpectralError != nil {
		exactError = full(*r.Expected.SpectralError)
	}
	row.add("spectral_error_exact", exactError)
	if p := r.Paper; p != nil {
		row.add("paper_ave_error_sd", full(p.AveError.SD))
		row.add("paper_max_error_sd", full(p.MaxError.SD))
		row.addSpectrum("paper_sigma_%s_", p.SigmaMean, p.SigmaSD, values)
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
