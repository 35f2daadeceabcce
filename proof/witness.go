package proof

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/spectrum"
)

// A witness proves a draw of the recursion. It verifies a method's singular values vᵢ, and so encloses the true ones.
// The package's documentation gives the argument.
type witness struct {
	checkedDraw
	sample  Sample
	exactly ziv.Side

	asked  int // the digits that the method was last asked for
	values []*big.Float
	bits   uint       // δ is 2^−bits
	v      []*big.Rat // once they are verified, with the given ones exact
}

func newWitness(d checkedDraw, sample Sample) *witness {
	const extraBits = 26 // the eight digits that this module's methods have to spare
	return &witness{
		checkedDraw: d, sample: sample, exactly: spectrum.TieSide(d.Draw, d.radius),
		asked: d.digits, bits: bigmath.Bits(d.digits) + extraBits,
	}
}

func (w *witness) prove(ctx context.Context, values []*big.Float, texts []string) error {
	w.values = values
	err := w.verify(ctx)
	ctx = progress.Scale(ctx, 0)
	if errors.Is(err, ErrWrong) && w.asked < limits.Digits { // the error may lie in the spare digits alone
		err = w.lookCloser(ctx)
	}
	for i := 0; i < len(texts) && err == nil; i++ {
		err = w.check(i, texts[i], func(s *big.Rat) (int, error) { return w.side(ctx, i, s) })
	}
	return err
}

// lookCloser verifies values of more digits. This time it needs none beyond those that it asks for.
func (w *witness) lookCloser(ctx context.Context) (err error) {
	const leastMore, spareDigits = 30, 2
	if w.asked == limits.Digits {
		return fault.Invalidf("the proof needs values of more than the limit of %d digits: do without it", limits.Digits)
	}
	w.asked = min(w.asked+max(leastMore, w.asked/2), limits.Digits)
	w.bits = bigmath.Bits(w.asked - spareDigits)
	if w.values, err = w.ask(ctx, w.sample, w.asked); err != nil {
		return err
	}
	return w.verify(ctx)
}

// shifted returns v·(1 + k·δ).
func (w *witness) shifted(v *big.Rat, k int) *big.Rat {
	factor := new(big.Rat).SetFrac(big.NewInt(int64(k)), new(big.Int).Lsh(big.NewInt(1), w.bits))
	factor.Add(factor, big.NewRat(1, 1))
	return factor.Mul(factor, v)
}

// lawOf returns the law of value i, given the witness's own values above it.
func (w *witness) lawOf(i int) next { return next{w.N, w.M, w.radius, w.v[:i]} }

// verify proves each value to be within a factor 1 ± δ of the quantile that follows those above it.
func (w *witness) verify(ctx context.Context) error {
	if w.gap && len(w.given) < w.Top {
		// The radius less a gap has fewer correct bits than the gap if it is smaller, and more if it is larger.
		const leastBits = 24 // so that n·δ < 1
		gap := w.values[w.Top-1]
		bits := float64(w.bits) + bigmath.Log2Rat(w.sigmaOf(gap)) - bigmath.Log2(gap)
		if bits < leastBits {
			return w.lookCloser(ctx)
		}
		w.bits = uint(math.Min(bits, limits.WorkingBits))
	}
	w.v = slices.Clone(w.given)
	for i := len(w.given); i < w.Top; i++ {
		v := w.sigmaOf(w.values[i])
		if v.Sign() <= 0 {
			return w.refuted(i)
		}
		if upper := w.lawOf(i).upper(); v.Cmp(upper) >= 0 { // any positive numbers may be tried, but they must fall
			v = new(big.Rat).Quo(upper, w.shifted(big.NewRat(1, 1), 1))
		}
		w.v = append(w.v, v)
	}
	whole := w.cost().Nanos
	return parallel.Try(ctx, w.Workers, w.Top-len(w.given), func(ctx context.Context, _, k int) error {
		i := len(w.given) + k
		defer progress.Add(ctx, w.costOf(i).Nanos/whole)
		return w.verifyOne(ctx, i)
	})
}

func (w *witness) verifyOne(ctx context.Context, i int) error {
	law := w.lawOf(i)
	ends := []*big.Rat{w.shifted(w.v[i], -1), w.shifted(w.v[i], 1)}
	if ends[1].Cmp(law.upper()) >= 0 { // the CDF is 1 there, and so above the uniform
		ends = ends[:1]
	}
	misses := enclosure{prec: w.firstPrec(i), plan: func(prec uint) ziv.Plan { return law.plan(3, prec) }}
	misses.compute = func(ctx context.Context, prec uint) (differences []interval, _ error) {
		var points []number
		for _, end := range ends {
			points = append(points, constant(end, prec))
		}
		cdfs, err := law.cdf(ctx, points...)
		for _, cdf := range cdfs {
			differences = append(differences, cdf.interval.minus(w.uniform(i, prec)))
		}
		return differences, err
	}
	for k, want := range []int{-1, 1}[:len(ends)] {
		sign, err := misses.side(ctx, k)(bound{fraction: new(big.Rat)})
		if err != nil {
			return err
		}
		if sign != want {
			return w.refuted(i)
		}
	}
	return nil
}

func (w *witness) refuted(i int) error {
	return fmt.Errorf("value %d, %.100s, %w", i+1, bigmath.Text(w.values[i], w.asked), ErrWrong)
}

// uniform encloses uᵢ.
func (w *witness) uniform(i int, prec uint) interval {
	if w.Uniforms != nil {
		return enclose(w.Uniforms[i-len(w.given)], prec)
	}
	stream := w.Key.Stream(w.Number, rng.Inversion, uint64(i))
	return uniformFrom(stream.Uint64(), &stream, prec)
}

// side returns the sign of the true singular value i less s.
func (w *witness) side(ctx context.Context, i int, s *big.Rat) (int, error) {
	if i < len(w.given) {
		return w.given[i].Cmp(s), nil
	}
	drawn := i + 1 - len(w.given)
	for {
		// The ratio of vᵢ and the true value is at least (1−δ)^drawn either way, and that is at least 1 − drawn·δ > 0.
		switch {
		case w.shifted(w.v[i], -drawn).Cmp(s) > 0:
			return 1, nil
		case w.shifted(s, -drawn).Cmp(w.v[i]) > 0:
			return -1, nil
		}
		values, verified := bigmath.RoundAll(w.v, 2*w.bits), min(w.asked, bigmath.Digits(int(w.bits)))
		sign, err := w.exactly(ctx, ziv.Tie{Values: values, Index: i, Verified: verified, Midpoint: s})
		if !errors.Is(err, ziv.ErrUndecided) {
			return sign, err
		}
		if err := w.lookCloser(ctx); err != nil {
			return 0, err
		}
	}
}
