package fredholm

import (
	"context"
	"errors"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/sliced"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/inversion"
)

// one is never written.
var one = bigmath.Int(1)

// guardBits beyond the working precision are carried by the points and the other single numbers.
const guardBits = 64

// A run is one pass of the recursion, at one precision and on one set of panels. Its unit is σ₁.
type run struct {
	*problem
	*chebyshev
	rough *chebyshev // of float64s, in which values are located
	layout
	bits  uint    // to which each value is solved for
	share float64 // of the progress, for each value

	sigma  []*big.Float
	paired int // the number of values that have been taken out of the kernel
}

func (r *run) done() bool { return len(r.sigma) == r.Top }

// last returns the value from which the next panel starts.
func (r *run) last() *big.Float { return r.sigma[max(r.paired-1, 0)] }

// An interval is a panel's place.
type interval struct{ bottom, middle, half *big.Float }

func newInterval(bottom, top *big.Float, prec uint) interval {
	half := bigmath.New(prec).Sub(top, bottom)
	half.SetMantExp(half, -1)
	return interval{bottom, bigmath.New(prec).Add(bottom, half), half}
}

// place maps the interval to [−1, 1].
func (in interval) place(s *big.Float) *big.Float {
	x := bigmath.New(in.half.Prec()).Sub(s, in.middle)
	return x.Quo(x, in.half)
}

// points maps [−1, 1] to the interval.
func (in interval) points(xs []*big.Float) []*big.Float {
	points, offset := make([]*big.Float, len(xs)), bigmath.New(in.half.Prec())
	for i, x := range xs {
		points[i] = new(big.Float).Add(offset.Mul(x, in.half), in.middle)
	}
	return points
}

// cover draws the values down to bottom, on one panel after another within a frame.
func (r *run) cover(ctx context.Context, f frame, bottom *big.Float, level int) error {
	start, span := r.paired, r.spans[level]
	for !r.done() {
		top, _ := r.last().Float64()
		end, clipped := big.NewFloat(r.spacing.below(top, min(span, r.spanLeft(span/r.spans[level])))), false
		if end.Cmp(bottom) <= 0 {
			end, clipped = bottom, true
			lowest, _ := bottom.Float64()
			if r.paired > start && lowest > 0 && r.spacing.depth(lowest)-r.spacing.depth(top) < r.spans[len(r.spans)-1] {
				return nil // a pair is not likely to fit
			}
		}
		before := r.paired
		if err := r.onPanel(ctx, f, end, level); err != nil {
			return err
		}
		switch {
		case r.paired > before || r.done():
			span = r.spans[level]
		case !clipped:
			span *= 2
		default: // the pair lies below this frame
			return nil
		}
	}
	return nil
}

// spanLeft returns a span that should hold all the values still to come, stretched after a failure.
func (r *run) spanLeft(stretch float64) float64 {
	return stretch * float64(r.Top-r.paired+spareValues)
}

// onPanel draws what values it can between the last pair and bottom, and takes them out of the frame's kernel.
func (r *run) onPanel(ctx context.Context, f frame, bottom *big.Float, level int) error {
	defer r.Scope()()
	in := newInterval(bottom, r.last(), r.Prec+2*guardBits)
	low, _ := bottom.Float64()
	high, _ := r.last().Float64()
	k := r.spacing.nodes(low, high, r.Prec) + r.spareNodes
	if k > r.mostNodes {
		return ziv.ErrImprecise
	}
	kernel, m := r.Zeros(k, k), r.Zeros(k, k)
	update := f.narrow(kernel, in.points(r.grid(k).nodes))

	before := r.paired
	var err error
	if level+1 < len(r.spans) {
		err = r.cover(ctx, &panel{r, in, kernel, r.Identity(k), m}, bottom, level+1)
	} else {
		err = r.drawPair(ctx, &law{chebyshev: r.chebyshev, interval: in, kernel: kernel}, m)
	}
	if err == nil && r.paired > before && !r.done() {
		update(m)
	}
	return err
}

// drawPair draws the next two values if the law's panel holds them, and sets m to their removal.
func (r *run) drawPair(ctx context.Context, l *law, m *sliced.Matrix) (err error) {
	defer r.rough.Scope()()
	rough := l
	if r.rough != r.chebyshev {
		rough = &law{chebyshev: r.rough, interval: l.interval, kernel: r.Rounded(l.kernel, r.rough.Arithmetic)}
	}
	for !r.done() && len(r.sigma) < r.paired+2 {
		if len(r.sigma) > r.paired {
			if l, rough, err = bothAfter(l, rough, r.sigma[r.paired]); err != nil {
				break
			}
		}
		var value *big.Float
		if value, err = r.next(ctx, l, rough); err != nil {
			break
		}
		if value.Cmp(l.bottom) <= 0 {
			return nil
		}
		r.sigma = append(r.sigma, value)
		progress.Add(ctx, r.share)
	}
	if errors.Is(err, errBeyond) {
		return nil
	}
	if err != nil || r.done() {
		return err
	}
	r.paired += 2
	return l.removal(m, r.last())
}

// bothAfter returns the laws of the second of a pair. The rough one is nil if it has broken down.
func bothAfter(l, rough *law, first *big.Float) (_, _ *law, err error) {
	if rough == l {
		l, err = l.after(first)
		return l, l, err
	}
	if rough, err = rough.after(first); err != nil {
		rough = nil
	}
	l, err = l.after(first)
	return l, rough, err
}

// next returns the value that follows r.sigma. It locates it by the float64 law, if it can, and finishes it by l.
func (r *run) next(ctx context.Context, l, rough *law) (*big.Float, error) {
	i, upper := len(r.sigma), r.sigma[len(r.sigma)-1]
	if i < len(r.given) {
		if r.given[i].Cmp(r.given[i-1]) >= 0 { // rounding has merged them
			return nil, ziv.ErrImprecise
		}
		return r.given[i], nil
	}
	u := r.Uniform(i, r.prec)
	if rough != nil && rough != l {
		if s, err := rough.locate(ctx, u, upper, nil); err == nil {
			if s, err = r.polish(ctx, l, s, u, upper); err == nil {
				return s, nil
			}
		}
	}
	var guess *big.Float
	if r.guesses != nil {
		guess = new(big.Float).Quo(r.guesses[i], r.unit)
	}
	s, err := l.locate(ctx, u, upper, guess)
	if errors.Is(err, inversion.ErrNoisy) { // two runs might both stop where the CDF drowns, and so agree
		return nil, ziv.ErrImprecise
	}
	if err == nil && rough != l {
		s, err = r.polish(ctx, l, s, u, upper)
	}
	// A value that is only as good as the noise allows is kept. Comparing two runs will show how good that is.
	if err != nil && !errors.Is(err, inversion.ErrNoisy) {
		return nil, err
	}
	return s, nil
}

func (r *run) polish(ctx context.Context, l *law, s, u, upper *big.Float) (*big.Float, error) {
	const leastBits = 12 // of a start from which Newton's method converges
	return inversion.NewEquation(l.at, u, upper).Polish(ctx, s, leastBits, float64(r.bits), r.bits)
}
