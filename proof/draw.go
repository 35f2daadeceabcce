package proof

import (
	"cmp"
	"context"
	"errors"
	"fmt"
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

// A Draw names one draw of the recursion, which packages zrecursion, pfaffian and fredholm all make alike.
type Draw struct {
	Rows, Cols int      // either may be the larger
	Radius     *big.Rat // nil means 1
	Seed       uint64
	Name       string
	Number     uint64 // of the draw, among the seed's
	Top        int    // if not 0, the draw has only so many of its largest values
	// Given are its leading values, on the ball of that radius. Uniforms, if not nil, replace the seed's.
	Given, Uniforms []*big.Rat
	Workers         int // 0 means all cores
}

// A Sample returns a draw's values to so many significant digits. Nothing that it returns is trusted.
type Sample func(ctx context.Context, digits int) ([]*big.Float, error)

// Sigma returns the values that sample gives, as text of so many significant digits, once it has proved that each is
// the true one correctly rounded. If sample is wrong, the error matches [ErrWrong].
//
// It is quickest if sample's values are right to eight more digits than were asked for, as those of this module are.
// Otherwise, and for a value that is close to a tie, it calls sample again for more digits.
func Sigma(ctx context.Context, d Draw, digits int, sample Sample) ([]string, error) {
	w, err := newWitness(d, digits, sample)
	if err != nil {
		return nil, err
	}
	if err := w.cost().Check(ctx); err != nil {
		return nil, err
	}
	const sampleShare = 0.25 // of the time
	if w.values, err = w.ask(progress.Scale(ctx, sampleShare), digits); err != nil {
		return nil, err
	}
	texts := make([]string, len(w.values))
	for i, value := range w.values {
		texts[i] = bigmath.Text(value, digits)
	}
	err = w.verify(progress.Scale(ctx, 1-sampleShare))
	ctx = progress.Scale(ctx, 0)
	if errors.Is(err, ErrWrong) && digits < limits.Digits { // as it may be in the eight digits alone
		err = w.lookCloser(ctx)
	}
	for i := 0; i < len(texts) && err == nil; i++ {
		err = check(fmt.Sprint("value ", i+1), texts[i], w.side(ctx, i))
	}
	if err != nil {
		return nil, err
	}
	return texts, nil
}

// CheckCost refuses a proof that is estimated to be over the limit on time, as [Sigma] would. It takes no time itself.
func (d Draw) CheckCost(ctx context.Context, digits int) error {
	w, err := newWitness(d, digits, nil)
	if err != nil {
		return err
	}
	return w.cost().Check(ctx)
}

// A witness is a method's values vᵢ, from which those of the true draw are enclosed.
type witness struct {
	spectrum.Draw // of which it uses the size, the uniforms and the workers
	radius        *big.Rat
	given         []*big.Rat
	sample        Sample

	digits  int // that the values were last asked for
	values  []*big.Float
	bits    uint       // δ is 2^−bits
	v       []*big.Rat // once they are verified, with the given ones exact
	exactly ziv.Side
}

func newWitness(d Draw, digits int, sample Sample) (*witness, error) {
	c := spectrum.Config{
		Rows: d.Rows, Cols: d.Cols, Radius: d.Radius, Seed: d.Seed, Name: d.Name, Workers: d.Workers, Top: d.Top,
	}
	draw, err := c.Resolve(spectrum.Request{Draw: d.Number, Given: d.Given, Uniforms: d.Uniforms})
	if err := cmp.Or(err, limits.Accuracy(digits)); err != nil {
		return nil, err
	}
	radius := cmp.Or(d.Radius, big.NewRat(1, 1))
	const extraBits = 26 // eight digits
	return &witness{
		Draw: draw, radius: radius, given: d.Given, sample: sample, digits: digits,
		bits: bigmath.Bits(digits) + extraBits, exactly: spectrum.TieSide(draw, radius),
	}, nil
}

func (w *witness) ask(ctx context.Context, digits int) ([]*big.Float, error) {
	values, err := w.sample(ctx, digits)
	unfit := func(value *big.Float) bool { return value == nil || value.Sign() <= 0 || value.IsInf() }
	if err == nil && (len(values) != w.Top || slices.ContainsFunc(values, unfit)) {
		return nil, fmt.Errorf("the draw, which must have %d positive values, %w", w.Top, ErrWrong)
	}
	return values, err
}

// lookCloser verifies values of more digits. This time it needs none beyond those that it asks for.
func (w *witness) lookCloser(ctx context.Context) (err error) {
	const leastMore, spareDigits = 30, 2
	if w.digits == limits.Digits {
		return fault.Invalidf("a value is too close to a tie to be proved within the limit of %d digits", limits.Digits)
	}
	w.digits = min(w.digits+max(leastMore, w.digits/2), limits.Digits)
	w.bits = bigmath.Bits(w.digits - spareDigits)
	if w.values, err = w.ask(ctx, w.digits); err != nil {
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

// lawOf returns that of value i, given the witness's own values above it.
func (w *witness) lawOf(i int) next { return next{w.N, w.M, w.radius, w.v[:i]} }

// verify proves each value to be within a factor 1 ± δ of the quantile that follows those above it.
func (w *witness) verify(ctx context.Context) error {
	w.v = slices.Clone(w.given)
	for i := len(w.given); i < w.Top; i++ {
		v, _ := w.values[i].Rat(nil)
		if upper := w.lawOf(i).upper(); v.Cmp(upper) >= 0 { // any number may be tried, but they must fall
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
	if ends[1].Cmp(law.upper()) >= 0 { // where the CDF is 1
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
			return fmt.Errorf("value %d, %.100s, %w", i+1, bigmath.Text(w.values[i], w.digits), ErrWrong)
		}
	}
	return nil
}

// uniform encloses uᵢ. That of a seed has endless bits, of which only so many are read.
func (w *witness) uniform(i int, prec uint) interval {
	if w.Uniforms != nil {
		return enclose(w.Uniforms[i-len(w.given)], prec)
	}
	stream := w.Key.Stream(w.Number, rng.Inversion, uint64(i))
	read := stream.Fraction(prec) // whose own precision is the number of bits read
	x := interval{prec: prec}
	unread := new(big.Float).SetMantExp(big.NewFloat(1), -int(read.Prec()))
	return x.between(x.down().Set(read), x.up().Add(read, unread))
}

// side returns that of the true value i.
func (w *witness) side(ctx context.Context, i int) side {
	if i < len(w.given) {
		return sideOf(w.given[i])
	}
	drawn := i + 1 - len(w.given)
	return func(b bound) (int, error) {
		exact := b.exact()
		if exact == nil {
			return 0, fault.Invalidf("value %d is too small to be proved", i+1)
		}
		for {
			// The ratio of the two is at least (1−δ)^drawn either way, and that is at least 1 − drawn·δ.
			switch {
			case w.shifted(w.v[i], -drawn).Cmp(exact) > 0:
				return 1, nil
			case w.shifted(exact, -drawn).Cmp(w.v[i]) > 0:
				return -1, nil
			}
			sign, err := w.exactly(ctx, ziv.Tie{Values: w.values, Index: i, Verified: w.digits, Midpoint: exact})
			if !errors.Is(err, ziv.ErrUndecided) {
				return sign, err
			}
			if err := w.lookCloser(ctx); err != nil {
				return 0, err
			}
		}
	}
}
