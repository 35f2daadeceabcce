package fredholm

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/big"
	"sync"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/sliced"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/inversion"
)

// A law is that of the next value, on a panel that starts at the last pair.
type law struct {
	*chebyshev
	interval
	kernel *sliced.Matrix // K
	// For the second of a pair: the place of the first, and the mass below it.
	first, whole *big.Float
}

// The columns that chebyshev.at gives.
const ofValue, ofSlope, ofFirstSlope = 0, 1, 2

// resolve returns (I − K·J)⁻¹·y, and the Fredholm Pfaffian Q.
func (l *law) resolve(j, y *sliced.Matrix) (*sliced.Matrix, *big.Float, error) {
	k, _ := j.Dims()
	system := l.Identity(k)
	l.MulAdd(system, -1, l.kernel, j)
	solution, det, err := l.Solve(system, y)
	if err != nil {
		return nil, nil, err
	}
	return solution, det.Sqrt(det), nil
}

// at returns the CDF and the density.
func (l *law) at(s *big.Float) (cdf, pdf *big.Float, err error) {
	defer l.Scope()()
	k, _ := l.kernel.Dims()
	columns, j := l.chebyshev.at(k, l.place(s), cmp.Or(l.first, one))
	resolved, q, err := l.resolve(j, l.Mul(l.kernel, columns))
	if err != nil {
		return nil, nil, err
	}
	// K(s) is skew. Where Q is small, that part of it is far more accurate than the whole.
	forms := l.Mul(columns.T(), resolved)
	form := func(left, right int) *big.Float {
		x := l.At(forms, left, right)
		x.Sub(x, l.At(forms, right, left))
		return x.SetMantExp(x.Mul(x, q), -1)
	}
	if l.first == nil {
		cdf, pdf = q, form(ofSlope, ofValue)
	} else {
		q.Quo(q, l.whole)
		cdf, pdf = form(ofFirstSlope, ofValue), form(ofFirstSlope, ofSlope)
	}
	return cdf, pdf.Quo(pdf, l.half), nil
}

// after returns the law of the second of the pair.
func (l law) after(first *big.Float) (*law, error) {
	l.first, l.whole = l.place(first), one
	whole, _, err := l.at(first)
	if err == nil && whole.Sign() == 0 {
		err = ziv.ErrImprecise
	}
	l.whole = whole
	return &l, err
}

// errBeyond reports a value that lies below its panel.
var errBeyond = errors.New("the value is beyond the panel")

// locate finds the s below upper whose CDF is u, to about 45 bits of upper − s. In the logarithms of that gap
// and of −ln CDF, a law is nearly a straight line. The guess may be nil.
func (l *law) locate(ctx context.Context, u, upper, guess *big.Float) (*big.Float, error) {
	isBeyond := sync.OnceValue(func() bool {
		cdf, _, err := l.at(l.bottom)
		return err == nil && l.bottom.Sign() > 0 && cdf.Cmp(u) >= 0
	})
	room := bigmath.New(upper.Prec()).Sub(upper, l.bottom)
	// The gap is room/(1 + 2⁻ʸ), so that s can come as close to the bottom, which may be 0, as to upper.
	gapsAt := func(y float64) (s, gap *big.Float, logRest float64) {
		odds := bigmath.Exp2(y).SetPrec(l.Prec + guardBits)
		sum := new(big.Float).Add(odds, one)
		gap = odds.Quo(odds.Mul(odds, room), sum)
		return new(big.Float).Sub(upper, gap), gap, -bigmath.Log2(sum)
	}
	target := bigmath.Depth(u)
	const tolerance = 1e-7 // the step after one this small leaves about 45 good bits
	search := inversion.Search{Low: -float64(l.Prec), High: float64(l.Prec), Tolerance: tolerance, Bend: true}
	search.Miss = func(y float64) (miss, slope float64, err error) {
		s, gap, logRest := gapsAt(y)
		cdf, pdf, err := l.at(s)
		if errors.Is(err, ziv.ErrImprecise) { // nothing is left of the CDF there
			return math.Inf(1), math.NaN(), nil
		}
		if err != nil {
			return 0, 0, err
		}
		reached := bigmath.Depth(cdf)
		const nearBottom = 1.5 // few searches get so far, and the others need not look there
		if reached < target && y > nearBottom && isBeyond() {
			return 0, 0, errBeyond
		}
		return reached - target, math.Exp2(bigmath.Log2(pdf) + bigmath.Log2(gap) + logRest - bigmath.Log2(cdf) - reached), nil
	}
	start := min(max(target/2-1, -60), 2)
	if guess != nil && guess.Cmp(l.bottom) > 0 && guess.Cmp(upper) < 0 {
		start = bigmath.SharedBits(l.bottom, guess) - bigmath.SharedBits(upper, guess) // log₂ of the odds
	}
	y, err := search.From(ctx, start)
	if errors.Is(err, inversion.ErrNoisy) && isBeyond() {
		return nil, errBeyond
	}
	s, _, _ := gapsAt(y)
	return s, err
}

// removal sets dst to the M that takes a pair, and the interval above it, out of the kernel: K += K·M·Kᵀ.
// With J at the second value, and E = [L′(first), L′(second)],
//
//	X = −J·(I − K·J)⁻¹    Z = I − X·K    M = X + Z·E·(Eᵀ·K·Z·E)⁻¹·Eᵀ·Zᵀ.
//
// After a wide gap X is large, and the second term cancels most of it, its rounding included.
// That works only if Z comes from the very X that is used.
func (l *law) removal(dst *sliced.Matrix, second *big.Float) error {
	k, _ := l.kernel.Dims()
	columns, j := l.chebyshev.at(k, l.place(second), l.first)
	resolvent, _, err := l.resolve(j, l.Identity(k))
	if err != nil {
		return err
	}
	l.Map(dst, l.Mul(j, resolvent), -1, func(x, product dense.Matrix[float64]) {
		for p := range k {
			for q := range k {
				x.Row(p)[q] = product.At(q, p) - product.At(p, q)
			}
		}
	})
	z := l.Identity(k)
	l.MulAdd(z, -1, dst, l.kernel)
	moved := l.Mul(z, columns)
	ofFirst, ofSecond := moved.Block(0, ofFirstSlope, k, 1), moved.Block(0, ofSlope, k, 1)
	pivot := l.At(l.Mul(columns.T(), l.Mul(l.kernel, ofSecond)), ofFirstSlope, 0)
	if pivot.Sign() == 0 {
		return ziv.ErrImprecise
	}
	inverse := l.Zeros(1, 1)
	l.SetBig(inverse, []big.Float{*pivot.Quo(one, pivot)})
	ofFirst = l.Mul(ofFirst, inverse)
	l.MulAdd(dst, 1, ofSecond, ofFirst.T())
	l.MulAdd(dst, -1, ofFirst, ofSecond.T())
	return nil
}
