package fredholm

import (
	"cmp"
	"context"
	"math/big"
	"runtime"

	"github.com/ballsample/ballsample/fredholm/internal/sliced"
	"github.com/ballsample/ballsample/internal/base/bigmath"
	"github.com/ballsample/ballsample/internal/base/dense"
	"github.com/ballsample/ballsample/internal/base/job/limits"
	"github.com/ballsample/ballsample/internal/base/orthonormal"
)

// A panel is the frame of the Chebyshev polynomials on an interval. It collects its updates in M,
// and Z carries each back to the kernel that the panel began with.
type panel struct {
	*run
	interval
	kernel, z, m *sliced.Matrix
}

func (p *panel) values(points []*big.Float) *sliced.Matrix {
	for i, s := range points {
		points[i] = p.place(s)
	}
	k, _ := p.kernel.Dims()
	return p.chebyshev.values(k, points...)
}

func (p *panel) apply(c *sliced.Matrix) *sliced.Matrix { return p.Mul(p.kernel, c) }

func (p *panel) update(c, y, m *sliced.Matrix) error {
	w := p.Mul(p.z, c)
	wm := p.Mul(w, m)
	p.MulAddSkew(p.m, 1, wm, w.T())
	p.MulAdd(p.z, 1, wm, y.T())
	p.MulAddSkew(p.kernel, 1, p.Mul(y, m), y.T())
	return nil
}

// wholeBasis is the frame of the functions Gⱼ.
type wholeBasis struct {
	*run
	first int            // the functions before it have become negligible, for good
	b     *sliced.Matrix // nil while it is still the start, sign(k − j)
}

// order is the number of functions that matter, the constant of an odd n included.
func (w *wholeBasis) order() int { return w.n + w.n%2 - w.first }

func (w *wholeBasis) values(points []*big.Float) *sliced.Matrix {
	const marginBits = 16
	top, _ := w.last().Float64()
	if dropped := w.spacing.negligible(top, w.Prec+marginBits) - w.first; dropped > 0 {
		w.first += dropped
		if w.b != nil {
			w.b = w.b.Block(dropped, dropped, w.order(), w.order())
		}
	}
	starts := make([]*big.Float, len(points))
	for i, s := range points {
		starts[i] = bigmath.Pow(s, uint64(w.m-w.n+1), w.Prec+sliced.GuardBits)
		s.Mul(s, s)
	}
	values := w.Zeros(w.order(), len(points))
	w.Evaluate(values, w.functions, w.first, points, starts)
	return values
}

func (w *wholeBasis) apply(c *sliced.Matrix) *sliced.Matrix {
	if w.b != nil {
		return w.Mul(w.b, c)
	}
	y := w.Zeros(c.Dims())
	w.Map(y, c, 0, func(y, c dense.Matrix[float64]) { // the rows after each, less those before it
		balance := make([]float64, c.Cols)
		for j := range c.Rows {
			for k, x := range c.Row(j) {
				balance[k] += x
			}
		}
		for j := range c.Rows {
			for k, x := range c.Row(j) {
				y.Row(j)[k] = balance[k] - x
				balance[k] -= 2 * x
			}
		}
	})
	return y
}

func (w *wholeBasis) update(_, y, m *sliced.Matrix) error {
	if w.b == nil { // a few leading values need no matrix, and so work at any size
		if err := limits.Memory(w.matrixBytes(w.Prec)); err != nil {
			return err
		}
		w.b = w.Lasting(w.order(), w.order())
		w.SetIntegers(w.b, func(j, k int) int { return cmp.Compare(k, j) })
	}
	w.MulAddSkew(w.b, 1, w.Mul(y, m), y.T())
	if w.matrixBytes(w.Prec) > 1e8 { // left alone, the collector would let small garbage grow as large as B
		runtime.GC()
	}
	return nil
}

// newFunctions returns the recurrence in t = s² of Gⱼ = (−1)ʲ·s·pⱼ/rⱼ, which starts from s^(m−n+1).
func newFunctions(ctx context.Context, n, m int, prec uint, workers int) (*sliced.Family, error) {
	basis, err := orthonormal.New(ctx, n, int64(m-n), prec, workers)
	if err != nil {
		return nil, err
	}
	family := new(sliced.Family)
	for j := 0; j+1 < n && ctx.Err() == nil; j++ {
		scale := bigmath.New(prec).Quo(&basis.InverseB[j+1], &basis.R[j+1])
		slope := bigmath.New(prec).Mul(scale, &basis.R[j])
		gamma := scale.Mul(scale, &basis.B[j])
		gamma.Mul(gamma, &basis.R[max(j-1, 0)])
		beta := bigmath.New(prec).Mul(slope, &basis.D[j])
		family.Add(slope.Neg(slope), beta, gamma)
	}
	return family, ctx.Err()
}
