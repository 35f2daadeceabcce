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

// Published selects the paper's Algorithm 2 as printed, whose law is not uniform for n ≥ 5. Only studies take it.
const Published ball.Method = "published"

// CompareConfig describes a comparison.
type CompareConfig struct {
	Rows, Cols int
	Complex    bool        // the ball of complex matrices
	Radius     float64     // must be positive
	Method     ball.Method // the source of Σ; ball.Jacobi if empty
	Prec       int         // if not 0, [Published] works in big floats of so many bits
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
	// The uniform law's own. They are nil if they would cost more than the draws, and more than a second or so.
	SigmaMeanExact []float64 `json:"sigma_mean_exact,omitempty"`
	SigmaSDExact   []float64 `json:"sigma_sd_exact,omitempty"`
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
	// cheapNanos may be spent on exact means, however quick the draws are.
	cheapNanos = 1.5e9
)

// A comparison is a CompareConfig that has been checked, with its costs.
type comparison struct {
	CompareConfig
	draws    method.Job
	entries  *ensemble.Spec // nil if a matrix takes too long to form
	source   method.Cost    // of one draw's singular values
	eachDraw method.Cost
}

func (c CompareConfig) plan(ctx context.Context) (p comparison, err error) {
	if !(c.Radius >= 1e-145 && c.Radius <= 1e145) { // so that its square is a float64
		return p, fault.Invalidf("radius %v: it must be between 1e-145 and 1e145", c.Radius)
	}
	if c.Prec != 0 && c.Method != Published {
		return p, fault.Invalidf("only the published method takes a fixed precision here: the others' draws are right")
	}
	p.draws = method.Job{Use: method.Compare, Method: string(c.Method), Accuracy: spectrum.Accuracy{Prec: c.Prec}}
	p.draws.Config = spectrum.Config{Rows: c.Rows, Cols: c.Cols, Complex: c.Complex, Seed: c.Seed, Workers: c.Workers}
	if p.source, err = p.draws.Afford(ctx, 1); err != nil {
		return p, p.draws.Advise(ctx, 1, err)
	}
	p.eachDraw = p.source
	spec := &ensemble.Spec{Rows: c.Rows, Cols: c.Cols, Complex: c.Complex, Radius: 1, Key: rng.NewKey(c.Seed, "")}
	if nanos := spec.Nanos(ensemble.Spectrum); nanos <= maxEntryNanos {
		p.entries = spec
		p.eachDraw.Nanos += nanos
		p.eachDraw.Bytes += 8*float64(spec.Len()) + spec.WorkBytes(ensemble.Spectrum, 8, parallel.Workers(c.Workers))
	}
	c.Count = cmp.Or(c.Count, int(min(1000, max(3, defaultNanos/p.eachDraw.Nanos))))
	p.CompareConfig = c
	return p, limits.Draws(c.First, c.Count)
}

// Afford returns about how long the draws of [Compare] take on one core, in nanoseconds. It refuses what that would.
func (c CompareConfig) Afford(ctx context.Context) (float64, error) {
	p, err := c.plan(ctx)
	return p.nanos(), err
}

func (p comparison) nanos() float64 { return float64(p.Count) * p.eachDraw.Nanos }

// Compare draws Σ by the given method, and the same U and V for both sides.
func Compare(ctx context.Context, c CompareConfig) (*Comparison, error) {
	p, err := c.plan(ctx)
	if err != nil {
		return nil, err
	}
	totals, err := p.measure(ctx)
	if err != nil {
		return nil, err
	}
	r, err := summarize(p.CompareConfig, totals, p.entries != nil)
	if err != nil {
		return nil, err
	}
	return r, r.addExactMeans(progress.Scale(ctx, 0), c.Workers, max(p.nanos(), cheapNanos))
}

// measure returns the moments of each singular value, and then those of the statistics.
func (p comparison) measure(ctx context.Context) (_ []moments, err error) {
	plan := parallel.NewPlan(p.Count, parallel.Workers(p.Workers), p.eachDraw.Nanos, p.eachDraw.Bytes)
	if err := limits.Memory(float64(plan.Lanes) * p.eachDraw.Bytes); err != nil {
		return nil, err
	}
	lanes := make([]compareLane, plan.Lanes)
	p.draws.Workers = plan.Inner
	for i := range lanes {
		lanes[i] = compareLane{comparison: &p, work: ensemble.NewWorkspace(plan.Inner)}
		if lanes[i].sampler, err = p.draws.Open(); err != nil {
			return nil, err
		}
	}
	totals := make([]moments, p.draws.Rank()+statistics)
	return totals, plan.Run(ctx, func(ctx context.Context, lane, start, size int) error {
		return lanes[lane].measureBatch(ctx, p.First+uint64(start), size)
	}, func(lane, _ int) error {
		for at, x := range lanes[lane].records {
			totals[at%len(totals)].add(x)
		}
		return nil
	})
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
	*comparison
	sampler    *spectrum.Sampler
	work       *ensemble.Workspace
	difference []float64
	records    []float64 // σ and the statistics, for each draw that did not fail
}

func (l *compareLane) measureBatch(ctx context.Context, first uint64, count int) error {
	k, sourceShare := l.draws.Rank(), l.source.Nanos/l.eachDraw.Nanos
	l.records = l.records[:0]
	record, shortfall := make([]float64, k+statistics), make([]float64, k)
	sigma, stats := record[:k], record[k:]
	for j := range uint64(count) {
		err := l.sampler.Floats(progress.Scale(ctx, sourceShare), sigma, spectrum.Request{Draw: first + j}, l.draws.Accuracy)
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
		if l.entries != nil {
			if l.difference == nil {
				l.difference = make([]float64, l.entries.Len())
			}
			err := ensemble.Fill(progress.Scale(ctx, 1-sourceShare), l.work, l.entries, ensemble.Spectrum,
				l.difference, first+j, shortfall)
			if err != nil {
				return err
			}
			moduli := l.difference
			if l.Complex {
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
