package spectrum

import (
	"context"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/rational"
	"github.com/ballsample/ballsample/internal/num/ziv"
)

// TieSide settles the ties of a draw on a ball of some radius. A product with the radius can lie on a tie
// that the value itself does not.
func TieSide(d Draw, radius *big.Rat) ziv.Side {
	var squares []*big.Rat // exact, of the leading values
	return func(ctx context.Context, tie ziv.Tie) (int, error) {
		for len(squares) <= tie.Index {
			square, err := d.exactSquare(ctx, radius, squares, tie.Values[len(squares)], tie.Verified)
			if err != nil {
				return 0, err
			}
			squares = append(squares, square)
		}
		return squares[tie.Index].Cmp(new(big.Rat).Mul(tie.Midpoint, tie.Midpoint)), nil
	}
}

// exactSquare returns the square of the value that follows those with the given squares, if
// that can be proved to be a fraction.
func (d Draw) exactSquare(
	ctx context.Context, radius *big.Rat, earlier []*big.Rat, value *big.Float, verified int,
) (*big.Rat, error) {
	i := len(earlier)
	if i < len(d.Given) {
		scaled := new(big.Rat).Mul(d.Given[i], radius)
		return scaled.Mul(scaled, scaled), nil
	}
	if d.Uniforms == nil { // a random value is never on a tie
		return nil, ziv.ErrUndecided
	}
	const slackBits = 12 // by which the errors of a draw's values may add up
	candidate := shortFraction(bigmath.Square(value), int(ziv.Bits(verified))-slackBits)
	if candidate == nil {
		return nil, ziv.ErrUndecided
	}
	law, err := rational.NewLaw(d.N, d.M, radius, earlier)
	if err != nil {
		return nil, err
	}
	proved, err := law.IsRoot(ctx, candidate, d.Uniforms[i-len(d.Given)])
	if err == nil && !proved {
		err = ziv.ErrUndecided
	}
	return candidate, err
}

// LawSide settles the ties of the CDF and the density at s of the value that follows the given ones.
// With a nil s, it settles those of the law's coefficients. Given and s are on the ball of that radius.
func LawSide(rows, cols int, radius *big.Rat, given []*big.Rat, s *big.Rat, digits int) ziv.Side {
	return ziv.Exactly(digits, func(ctx context.Context) ([]*big.Rat, error) {
		law, err := rational.NewLaw(rows, cols, radius, rational.Squares(given))
		if err != nil {
			return nil, err
		}
		if s == nil {
			return law.Coefficients(ctx)
		}
		cdf, pdf, err := law.At(ctx, s)
		return []*big.Rat{cdf, pdf}, err
	})
}

// shortFraction returns the fraction that x seems to be, if it has one much shorter than the bits
// to which it is known. That is the first convergent of its continued fraction that is close enough.
func shortFraction(x *big.Float, bits int) *big.Rat {
	exact, _ := x.Rat(nil)
	tolerance, _ := new(big.Float).SetMantExp(x, -bits).Rat(nil)
	rest := new(big.Int).Set(exact.Num())
	divisor := new(big.Int).Set(exact.Denom())
	p, lastP := big.NewInt(1), big.NewInt(0)
	q, lastQ := big.NewInt(0), big.NewInt(1)
	for divisor.Sign() != 0 && min(p.BitLen(), q.BitLen()) < 2*bits/5 {
		term, remainder := new(big.Int).QuoRem(rest, divisor, new(big.Int))
		rest, divisor = divisor, remainder
		p, lastP = lastP.Add(lastP, new(big.Int).Mul(term, p)), p
		q, lastQ = lastQ.Add(lastQ, new(big.Int).Mul(term, q)), q
		// A convergent is close only if the next term is large, and most are not.
		if divisor.Sign() != 0 && rest.BitLen()-divisor.BitLen() < bits/8 {
			continue
		}
		fraction := new(big.Rat).SetFrac(p, q)
		if miss := new(big.Rat).Sub(fraction, exact); miss.Abs(miss).Cmp(tolerance) <= 0 {
			return fraction
		}
	}
	return nil
}
