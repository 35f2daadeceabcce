package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/ballsample/ballsample/spectrum"
)

// A point is a job's terms and the truth. A job that was stopped has only a lower bound on that.
type point struct {
	job
	terms   []spectrum.Term
	truth   float64
	atLeast bool
}

// Less than these matters to no choice and no refusal, so they are added to both sides of each ratio.
const leastNanos, leastBytes = 1e5, 8e6

func reportModel(jobs []job, measured map[string]measurement, form string) {
	var times, sizes []point
	for _, j := range jobs {
		m, known := measured[j.String()]
		if j.form != form || !known || m.Failure != "" {
			continue
		}
		cost, _ := j.estimate() // it has run
		times = append(times, point{j, cost.Time, m.Nanos, m.Stopped})
		if !m.Stopped {
			sizes = append(sizes, point{j, cost.Memory, m.Bytes, false})
		}
	}
	reportFit("time", times, leastNanos)
	reportFit("memory", sizes, leastBytes)
}

// ratio returns the estimate over the truth, at some rates.
func (p point) ratio(rates []float64, least float64) float64 {
	estimate := 0.0
	for i, term := range p.terms {
		estimate += term.Count * rates[i]
	}
	ratio := (estimate + least) / (p.truth + least)
	if p.atLeast {
		return min(1, ratio)
	}
	return ratio
}

func reportFit(what string, points []point, least float64) {
	const target = 3
	var rates []float64
	for _, term := range points[0].terms {
		rates = append(rates, term.Rate)
	}
	var misses []string
	for _, p := range points {
		if ratio := p.ratio(rates, least); max(ratio, 1/ratio) > target {
			misses = append(misses, fmt.Sprintf("  %8.2g of the true %.2g   %v", ratio, p.truth, p.job))
		}
	}
	fmt.Printf("\n%s: %d of %d estimates are within a factor of %d\n", what, len(points)-len(misses), len(points), target)
	for _, miss := range misses {
		fmt.Println(miss)
	}
	for i, fitted := range fit(points, slices.Clone(rates), least) {
		fmt.Printf("  %-28s rate %-8.3g fitted %.2g\n", points[0].terms[i].Name, rates[i], fitted)
	}
}

// fit moves one rate at a time, by ever smaller factors, to minimise the logarithms of the ratios.
// Large ones count less than their squares, so that a few hopeless jobs do not spoil the rest.
func fit(points []point, rates []float64, least float64) []float64 {
	misfit := func() (sum float64) {
		for _, p := range points {
			sum += math.Hypot(1, math.Log(p.ratio(rates, least)))
		}
		return sum
	}
	best := misfit()
	for factor := 2.0; factor > 1.01; {
		before := best
		for i := range rates {
			for _, step := range []float64{factor, 1 / factor} {
				rates[i] *= step
				if next := misfit(); next < best {
					best = next
				} else {
					rates[i] /= step
				}
			}
		}
		const leastGain = 1e-3
		if before-best < leastGain {
			factor = math.Sqrt(factor)
		}
	}
	return rates
}

// reportChoice holds the fredholm method to its target, wherever it is asked for digits.
func reportChoice(jobs []job, measured map[string]measurement) {
	const times, plusNanos = 3, 5e8
	count, worst := 0, 0.0
	for _, j := range jobs {
		rival := j
		rival.form = "pfaffian"
		m, known := measured[j.String()]
		pointwise, rivalKnown := measured[rival.String()]
		if j.form != chosen || j.digits == 0 || !known || !rivalKnown || pointwise.Stopped {
			continue
		}
		share := m.Nanos / (times*pointwise.Nanos + plusNanos)
		if share > 1 || m.Failure != "" {
			fmt.Printf("  MISSED: %.2f s against %.2f s   %v %s\n", m.Nanos/1e9, pointwise.Nanos/1e9, j, m.Failure)
		}
		count, worst = count+1, max(worst, share)
	}
	fmt.Printf("In %d jobs, fredholm took at most %.2f of three times pfaffian's time plus half a second.\n", count, worst)
}
