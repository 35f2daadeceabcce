package ball

import (
	"github.com/ballsample/ballsample/internal/cost"
	"github.com/ballsample/ballsample/internal/ensemble"
	"github.com/ballsample/ballsample/internal/job/fault"
	"github.com/ballsample/ballsample/internal/rng"
	"github.com/ballsample/ballsample/jacobi"
	"github.com/ballsample/ballsample/zrecursion"
)

// A Method is a way to draw. All but Approx have exactly the same law, though not
// the same draws. For one seed, all but Direct share their U and V.
type Method string

// The methods.
const (
	// Direct whitens a normal matrix, with no SVD. It is the fastest exact method.
	Direct Method = "direct"
	// ZRecursion forms U·Σ·Vᵀ with Σ from package zrecursion. It is real only, and
	// limited to [zrecursion.MaxRank].
	ZRecursion Method = "zrecursion"
	// Jacobi forms U·Σ·Vᵀ with Σ from package jacobi.
	Jacobi Method = "jacobi"
	// Approx is the shortcut Σ = I of package approx. It is not uniform.
	Approx Method = "approx"
)

// newLane is where a method is defined.
func (s *Sampler) newLane(isComplex bool, workers int) (*lane, error) {
	c := s.config
	l := &lane{
		spec:    ensemble.Spec{Rows: c.Rows, Cols: c.Cols, Complex: isComplex, Radius: c.Radius, Key: rng.NewKey(c.Seed, c.Name)},
		work:    ensemble.NewWorkspace(workers),
		workers: workers,
	}
	n := min(c.Rows, c.Cols)
	switch c.Method {
	case Direct:
		l.kind = ensemble.Uniform
	case Approx:
		l.kind = ensemble.Frame
	case Jacobi:
		sampler, err := jacobi.New(jacobi.Config{Rows: c.Rows, Cols: c.Cols, Complex: isComplex, Seed: c.Seed, Name: c.Name, Workers: workers})
		if err != nil {
			return nil, err
		}
		l.kind, l.spectrum, l.spectrumNanos = ensemble.Spectrum, sampler.Fill, cost.JacobiNanos(n)
	case ZRecursion:
		if isComplex {
			return nil, fault.Invalidf("the zrecursion method is real only: use direct or jacobi for complex matrices")
		}
		sampler, err := zrecursion.New(zrecursion.Config{Rows: c.Rows, Cols: c.Cols, Seed: c.Seed, Name: c.Name, Workers: workers})
		if err != nil {
			return nil, err
		}
		l.kind, l.spectrum = ensemble.Spectrum, sampler.Fill
		l.spectrumNanos, l.spectrumBytes = cost.RecursionNanos(n), cost.RecursionBytes(n)
	default:
		return nil, fault.Invalidf("unknown method %q: use direct, zrecursion, jacobi or approx", string(c.Method))
	}
	return l, nil
}
