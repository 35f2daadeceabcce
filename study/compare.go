package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/ensemble"
	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/published"
	"github.com/ballsample/ballsample/spectrum"
)

// Published selects, in [Compare] only, the paper's Algorithm 2 as printed. Its
// law is not uniform for n ≥ 5.
const Published ball.Method = "published"

// CompareConfig describes a comparison.
type CompareConfig struct {
	Rows, Cols int
	Complex    bool        // the ball of complex matrices
	Radius     float64     // must be positive
	Method     ball.Method // the source of Σ; ball.Jacobi if empty
	First      uint64
	Count      int // 0 means 1000, or as many as take a few seconds
	Seed       uint64
	Workers    int // 0 means all cores
}

// A Stat is a sample's mean and standard deviation. The deviation of one value is given as 0.
type Stat struct {
	Mean float64 `json:"mean"`
	SD   float64 `json:"sd"`
}

// A Comparison measures the shortcut U·Vᵀ against Δ = U·Σ·Vᵀ.
type Comparison struct {
	Rows      int       `json:"n"`
	Cols      int       `json:"m"`
	Complex   bool      `json:"complex"`
	Radius    float64   `json:"radius"`
	Count     int       `json:"count"`
	Failed    int       `json:"failed"` // draws that underflowed, and are left out below
	SigmaMean []float64 `json:"sigma_mean"`
	SigmaSD   []float64 `json:"sigma_sd"`
	// The mean and the largest |entry| of Δ − U·Vᵀ. They need U and V, and are nil for
	// matrices too large to form many times.
	AveError *Stat `json:"ave_error"`
	MaxError *Stat `json:"max_error"`
	// ‖Δ − U·Vᵀ‖ in the spectral norm, and in the Frobenius norm relative to ‖Δ‖.
	SpectralError          Stat `json:"spectral_error"`
	RelativeFrobeniusError Stat `json:"relative_frobenius_error"`

	FrobeniusSquared Stat     `json:"frobenius_squared"`
	Expected         Expected `json:"expected"`
}

// The statistics that follow σ in a draw's record.
const (
	aveError = iota
	maxError
	spectralError
	frobeniusError
	frobeniusSquared
	statistics
)

const (
	// maxEntryNanos is the most that forming one matrix may take.
	maxEntryNanos = 1e9
	// defaultNanos is the most that the default count of draws should take.
	defaultNanos = 6e9
)

// Compare draws Σ by the given method, and the same U and V for both sides.
func Compare(ctx context.Context, c CompareConfig) (*Comparison, error) {
	if !(c.Radius >= 1e-145 && c.Radius <= 1e145) { // so that its square is a float64
		return nil, fault.Invalidf("radius %v: it must be between 1e-145 and 1e145", c.Radius)
	}
	draws := method.Job{Use: method.Compare, Method: string(c.Method), Config: spectrum.Config{
		Rows: c.Rows, Cols: c.Cols, Complex: c.Complex, Seed: c.Seed, Workers: c.Workers,
	}}
	source, err := draws.Afford(ctx, 1)
	if err != nil {
		return nil, draws.Advise(ctx, 1, err)
	}
	k := min(c.Rows, c.Cols)
	spec := &ensemble.Spec{Rows: c.Rows, Cols: c.Cols, Complex: c.Complex, Radius: 1, Key: rng.NewKey(c.Seed, "")}
	nanos, bytes := source.Nanos, source.Bytes
	entries := spec.Nanos(ensemble.Spectrum) <= maxEntryNanos
	if entries {
		nanos += spec.Nanos(ensemble.Spectrum)
		bytes += 8*float64(spec.Len()) + spec.WorkBytes(ensemble.Spectrum, 8, parallel.Workers(c.Workers))
	}
	c.Count = cmp.Or(c.Count, int(min(1000, max(3, defaultNanos/nanos))))
	if err := limits.Draws(c.First, c.Count); err != nil {
		return nil, err
	}
	plan := parallel.NewPlan(c.Count, parallel.Workers(c.Workers), nanos, bytes)
	if err := limits.Memory(float64(plan.Lanes) * bytes); err != nil {
		return nil, err
	}
	lanes := make([]compareLane, plan.Lanes)
	draws.Workers = plan.Inner
	for i := range lanes {
		if lanes[i].spectrum, err = draws.Open(); err != nil {
			return nil, err
		}
		lanes[i].spectrumShare = source.Nanos / nanos
		if entries {
			lanes[i].spec, lanes[i].work = spec, ensemble.NewWorkspace(plan.Inner)
		}
	}
	totals := make([]moments, k+statistics)
	err = plan.Run(ctx, func(ctx context.Context, lane, start, size int) error {
		return lanes[lane].measure(ctx, k, c.First+uint64(start), size)
	}, func(lane, _ int) error {
		for at, x := range lanes[lane].records {
			totals[at%len(totals)].add(x)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return summarize(c, totals, entries)
}

func summarize(c CompareConfig, totals []moments, entries bool) (*Comparison, error) {
	k := len(totals) - statistics
	r := &Comparison{
		Rows:          c.Rows,
		Cols:          c.Cols,
		Complex:       c.Complex,
		Radius:        c.Radius,
		Count:         c.Count,
		Failed:        c.Count - int(totals[0].count),
		SpectralError: totals[k+spectralError].stat(c.Radius), RelativeFrobeniusError: totals[k+frobeniusError].stat(1),
		FrobeniusSquared: totals[k+frobeniusSquared].stat(c.Radius * c.Radius),
		Expected:         expected(c.Rows, c.Cols, c.Complex, c.Radius),
	}
	if r.Failed == r.Count {
		return nil, fmt.Errorf("all %d draws at %d×%d failed: %w", r.Count, c.Rows, c.Cols, published.ErrUnderflow)
	}
	for _, sigma := range totals[:k] {
		r.SigmaMean = append(r.SigmaMean, sigma.stat(c.Radius).Mean)
		r.SigmaSD = append(r.SigmaSD, sigma.stat(c.Radius).SD)
	}
	if entries {
		r.AveError = new(totals[k+aveError].stat(c.Radius))
		r.MaxError = new(totals[k+maxError].stat(c.Radius))
	}
	return r, nil
}

// A compareLane measures one batch of draws at a time.
type compareLane struct {
	spectrum      *spectrum.Sampler
	spectrumShare float64        // of a draw's time
	spec          *ensemble.Spec // nil if entries are left out
	work          *ensemble.Workspace
	difference    []float64
	records       []float64 // σ and the statistics, for each draw that did not fail
}

func (l *compareLane) measure(ctx context.Context, k int, first uint64, count int) error {
	l.records = l.records[:0]
	record, shortfall := make([]float64, k+statistics), make([]float64, k)
	sigma, stats := record[:k], record[k:]
	for j := range uint64(count) {
		err := l.spectrum.Fill(progress.Scale(ctx, l.spectrumShare), sigma, first+j)
		if errors.Is(err, published.ErrUnderflow) {
			continue
		} else if err != nil {
			return err
		}
		clear(stats)
		for i, s := range sigma {
			shortfall[i] = max(0, 1-s)
			stats[frobeniusError] += shortfall[i] * shortfall[i]
			stats[frobeniusSquared] += s * s
		}
		stats[spectralError] = shortfall[k-1]
		stats[frobeniusError] = math.Sqrt(stats[frobeniusError] / stats[frobeniusSquared])
		if l.spec != nil {
			if l.difference == nil {
				l.difference = make([]float64, l.spec.Len())
			}
			err := ensemble.Fill(progress.Scale(ctx, 1-l.spectrumShare), l.work, l.spec, ensemble.Spectrum,
				l.difference, first+j, shortfall)
			if err != nil {
				return err
			}
			moduli := l.difference
			if l.spec.Complex {
				moduli = moduli[:0]
				for _, z := range dense.Recast[complex128](l.difference) {
					moduli = append(moduli, cmplx.Abs(z))
				}
			}
			for _, x := range moduli {
				stats[aveError] += math.Abs(x)
				stats[maxError] = max(stats[maxError], math.Abs(x))
			}
			stats[aveError] /= float64(len(moduli))
		}
		l.records = append(l.records, record...)
	}
	return nil
}

// moments accumulates a Stat by Welford's method.
type moments struct{ count, mean, squares float64 }

func (m *moments) add(x float64) {
	m.count++
	delta := x - m.mean
	m.mean += delta / m.count
	m.squares += delta * (x - m.mean)
}

func (m *moments) stat(unit float64) Stat {
	return Stat{unit * m.mean, unit * math.Sqrt(m.squares/max(1, m.count-1))}
}
