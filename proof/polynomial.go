package proof

import (
	"cmp"
	"context"
	"fmt"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/rational"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// A Polynomial is the CDF of the value that follows given ones, s^Exponent · Σ Coefficients[j]·s^(2j), as text.
type Polynomial struct {
	Exponent     int64
	Coefficients []string // if there are none, only the exponent is checked
	// DigitsLost claims that at the law's upper end the magnitudes of the terms add up to between
	// 10^(DigitsLost−1) and 10^DigitsLost, give or take a millionth.
	DigitsLost int
}

// Polynomial proves the exponent and the coefficients of a law that has no index.
func (l Law) Polynomial(ctx context.Context, p Polynomial) error {
	c, err := l.checked()
	switch {
	case err != nil:
		return err
	case c.next == nil:
		return fault.Invalidf("only a law with no index has a polynomial to prove")
	case p.Exponent != c.next.exponent():
		return fmt.Errorf("the exponent, %d, %w", p.Exponent, ErrWrong)
	case len(p.Coefficients) == 0:
		return nil
	case len(p.Coefficients) != c.next.terms():
		return fmt.Errorf("the number of coefficients, %d, %w", len(p.Coefficients), ErrWrong)
	}
	law, terms := c.next, len(p.Coefficients)
	e := &enclosure{prec: bitsOf(p.Coefficients...) + law.polynomialLoss(), plan: law.polynomialPlan}
	e.compute = func(ctx context.Context, prec uint) ([]interval, error) {
		return law.coefficients(ctx, prec, parallel.Workers(l.Workers))
	}
	e.tie = law.exactly(func(ctx context.Context, law *rational.Law) ([]*big.Rat, error) { return law.Coefficients(ctx) })
	for j, text := range p.Coefficients {
		if err := check(fmt.Sprint("coefficient ", j), text, e.side(ctx, j)); err != nil {
			return err
		}
	}
	e.tie = nil
	for want, b := range map[int]bound{
		1: {big.NewRat(999_999, 1e6), int64(p.DigitsLost) - 1}, -1: {big.NewRat(1_000_001, 1e6), int64(p.DigitsLost)},
	} {
		if sign, err := e.side(ctx, terms)(b); err != nil || sign != want {
			return cmp.Or(err, fmt.Errorf("the number of digits lost, %d, %w", p.DigitsLost, ErrWrong))
		}
	}
	return nil
}

func (l next) terms() int { return len(l.above)*(l.n-len(l.above)) + 1 }

// coefficients encloses the CDF's coefficients, by interpolating P. It appends one more interval: the sum of the
// terms' magnitudes at the upper end.
func (l next) coefficients(ctx context.Context, prec uint, workers int) (intervals []interval, _ error) {
	upper := constant(l.upper(), prec)
	top, count := upper.times(upper), l.terms()
	nodes, values := make([]number, count), make([]number, count)
	err := parallel.Try(ctx, workers, count, func(ctx context.Context, _, k int) (err error) {
		defer progress.Add(ctx, 1/float64(count))
		nodes[k] = top.times(constant(big.NewRat(int64(k+1), int64(count)), prec))
		values[k], err = l.polynomial(ctx, nodes[k])
		return err
	})
	if err != nil {
		return nil, err
	}
	whole := values[count-1]
	coefficients, err := interpolate(ctx, nodes, values)
	scale, magnitudes := upper.power(l.exponent()), upper.whole(0)
	for j := 0; j < count && err == nil; j++ {
		c := coefficients[j].over(whole)
		intervals = append(intervals, c.over(scale).interval)
		magnitudes = magnitudes.plus(c.times(c.whole(int64(c.sign()))).times(top.power(int64(j))))
		err = usable(ctx, c.interval)
	}
	return append(intervals, magnitudes.interval), err
}
