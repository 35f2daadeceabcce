package main

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/request"
	"github.com/ballsample/ballsample/study"
)

// records has one line for each size. The number of singular values varies, so their columns follow
// the fixed ones. The exact values come last, and only if there are any.
func (c compareResult) records() [][]string {
	header := strings.Split(
		"n,m,count,failed,ave_error_mean,ave_error_sd,max_error_mean,max_error_sd,"+
			"spectral_error_mean,spectral_error_sd,"+
			"relative_frobenius_error_mean,relative_frobenius_error_sd,smallest_m,"+
			"paper_sigma_n,paper_ave_error,paper_max_error,e3_2,e1_n,e2_n,two_d_n", ",")
	longest := 0
	for _, r := range c.Rows {
		longest = max(longest, len(r.SigmaMean))
	}
	for i := 1; i <= longest; i++ {
		header = append(header, fmt.Sprint("sigma_mean_", i), fmt.Sprint("sigma_sd_", i))
	}
	sampledColumns := len(header)
	records := [][]string{append(header, c.exactHeader(longest)...)}
	for _, r := range c.Rows {
		record := []string{strconv.Itoa(r.Rows), strconv.Itoa(r.Cols), strconv.Itoa(r.Count), strconv.Itoa(r.Failed)}
		for _, stat := range []*study.Stat{r.AveError, r.MaxError, &r.SpectralError, &r.RelativeFrobeniusError} {
			record = append(record, optional(stat != nil, 2, func() []string {
				return []string{full(stat.Mean), full(stat.SD)}
			})...)
		}
		record = append(record, optional(r.SmallestM != nil, 1, func() []string {
			return []string{strconv.Itoa(r.SmallestM.M)}
		})...)
		record = append(record, optional(r.Paper != nil, 3, func() []string {
			return []string{full(r.Paper.SigmaMean[r.Rows-1]), full(r.Paper.AveError.Mean), full(r.Paper.MaxError.Mean)}
		})...)
		record = append(record, exponentCells(r, full)...)
		for i, mean := range r.SigmaMean {
			record = append(record, full(mean), full(r.SigmaSD[i]))
		}
		record = append(padded(record, sampledColumns), exactCells(r)...)
		records = append(records, padded(record, len(records[0])))
	}
	return records
}

func padded(cells []string, length int) []string {
	return append(cells, make([]string, length-len(cells))...)
}

func (c compareResult) exactHeader(singularValues int) (header []string) {
	first := c.Rows[0]
	if first.Probability != nil {
		header = append(header, "probability")
	}
	if first.RequiredM > 0 {
		header = append(header, "required_m")
	}
	for i := 1; i <= singularValues && first.Paper != nil; i++ {
		header = append(header, fmt.Sprint("sigma_mean_exact_", i), fmt.Sprint("sigma_sd_exact_", i))
	}
	return header
}

func exactCells(r request.CompareRow) (cells []string) {
	if r.Probability != nil {
		cells = append(cells, full(*r.Probability))
	}
	if r.RequiredM > 0 {
		cells = append(cells, strconv.Itoa(r.RequiredM))
	}
	for i, mean := range r.SigmaMeanExact {
		cells = append(cells, full(mean), full(r.SigmaSDExact[i]))
	}
	return cells
}

// optional returns some cells, or as many empty ones.
func optional(present bool, count int, cells func() []string) []string {
	if present {
		return cells()
	}
	return make([]string, count)
}

func exponentCells(r request.CompareRow, format func(float64) string) []string {
	e := r.Exponents
	return optional(e != nil, 4, func() []string {
		return []string{format(e.E3), strconv.Itoa(e.E1), strconv.Itoa(e.E2), strconv.FormatFloat(e.TwoD, 'f', 0, 64)}
	})
}
