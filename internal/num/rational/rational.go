// Package rational gives the conditional law of a singular value in exact fractions, by de Bruijn's
// form in package pfaffian, whose letters it uses. It is far too slow for drawing. The samplers use
// it to settle which way a value rounds when no precision can tell.
package rational

import (
	"context"
	"fmt"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// errTooLong reports a fraction that is too long to compute.
var errTooLong = fmt.Errorf("%w, being too long to compute", ziv.ErrUndecided)

// mostRank is the largest min(rows, cols) at which a Pfaffian is attempted.
const mostRank = 256

// A Law is that of the next singular value of a real matrix. With t = s²,
//
//	CDF(s) = (s/upper)^exponent · Pf(t)/Pf(upper²).
type Law struct {
	n, m     int
	x        []*big.Rat // the squares of the values so far
	top      *big.Rat   // upper²: the last of x, or the square of the radius
	exponent int64
}

// NewLaw returns the law on a ball of some radius. It takes the squares of the leading values,
// which need not be fractions themselves.
func NewLaw(rows, cols int, radius *big.Rat, squares []*big.Rat) (*Law, error) {
	l := &Law{n: min(rows, cols), m: max(rows, cols), x: squares, top: product(radius, radius)}
	for i, x := range squares {
		if side := x.Cmp(l.top); x.Sign() <= 0 || side > 0 || side == 0 && i > 0 {
			return nil, fault.Invalidf("the values must fall strictly, from at most the radius to above 0")
		}
		l.top = x
	}
	if radius.Sign() <= 0 || len(squares) >= l.n {
		return nil, fault.Invalidf("need a positive radius, and a value still to come")
	}
	l.exponent = int64(l.n-len(squares)) * int64(l.m-len(squares))
	return l, limits.Size(rows, cols)
}

// Squares returns the square of each value.
func Squares(values []*big.Rat) (squares []*big.Rat) {
	for _, value := range values {
		squares = append(squares, product(value, value))
	}
	return squares
}

func product(x, y *big.Rat) *big.Rat    { return new(big.Rat).Mul(x, y) }
func quotient(x, y *big.Rat) *big.Rat   { return new(big.Rat).Quo(x, y) }
func difference(x, y *big.Rat) *big.Rat { return new(big.Rat).Sub(x, y) }
func whole(n int64) *big.Rat            { return big.NewRat(n, 1) }

func power(x *big.Rat, exponent int64) (*big.Rat, error) {
	const mostBits = 1 << 22
	bits := max(x.Num().BitLen(), x.Denom().BitLen()) - 1
	if float64(bits)*float64(exponent) > mostBits {
		return nil, errTooLong
	}
	e := big.NewInt(exponent)
	return new(big.Rat).SetFrac(new(big.Int).Exp(x.Num(), e, nil), new(big.Int).Exp(x.Denom(), e, nil)), nil
}

// pfaffian returns Pf(t), and d log CDF / d log s, for t in [0, upper²].
func (l *Law) pfaffian(ctx context.Context, t *big.Rat) (pf, logSlope *big.Rat, err error) {
	if len(l.x) == 0 {
		return whole(1), whole(l.exponent), nil
	}
	if l.n > mostRank {
		return nil, nil, errTooLong
	}
	r := l.n - len(l.x)
	matrix := l.deBruijnMatrix(t)
	pf = whole(1)
	for p := 0; p+1 < r; p += 2 {
		pivot := matrix[p][p+1]
		pf.Mul(pf, pivot)
		for j := p + 2; j <= r; j++ {
			if err := ctx.Err(); err != nil {
				return nil, nil, err
			}
			for k := j + 1; k <= r+1; k++ {
				cross := difference(product(matrix[p+1][j], matrix[p][k]), product(matrix[p][j], matrix[p+1][k]))
				matrix[j][k].Add(matrix[j][k], quotient(cross, pivot))
			}
		}
	}
	if r%2 == 0 {
		return pf, product(whole(-2), matrix[r][r+1]), nil
	}
	last := matrix[r-1]
	return pf.Mul(pf, last[r]), product(whole(2), quotient(last[r+1], last[r])), nil
}

// deBruijnMatrix returns M above its diagonal, with the columns u and w.
func (l *Law) deBruijnMatrix(t *big.Rat) [][]*big.Rat {
	r, excess := l.n-len(l.x), int64(l.m-l.n+1)
	b, w := []*big.Rat{whole(1)}, whole(1)
	for _, x := range l.x {
		ratio := quotient(t, x)
		b = append(b, whole(0))
		for a := len(b) - 1; a > 0; a-- {
			b[a] = difference(b[a], product(ratio, b[a-1]))
		}
		w.Mul(w, difference(whole(1), ratio))
	}
	sum := func(term func(a int) *big.Rat) *big.Rat { // Σ bₐ·term(a)
		total := whole(0)
		for a := range b {
			total.Add(total, product(b[a], term(a)))
		}
		return total
	}
	inverseAlpha := func(j int) *big.Rat { return big.NewRat(2, excess+2*int64(j)) }
	u, mu := make([]*big.Rat, r), make([]*big.Rat, 2*r+len(b))
	for j := range u {
		u[j] = sum(func(a int) *big.Rat { return inverseAlpha(j + a) })
	}
	for k := range mu {
		mu[k] = sum(func(a int) *big.Rat { return big.NewRat(1, excess+int64(k+a)) })
	}
	matrix := make([][]*big.Rat, r+1)
	for j := range matrix {
		matrix[j] = make([]*big.Rat, r+2)
	}
	for j := range r {
		for k := j + 1; k < r; k++ {
			integral := sum(func(a int) *big.Rat { return product(inverseAlpha(j+a), mu[j+a+k]) })
			matrix[j][k] = difference(product(whole(2), integral), product(u[j], u[k]))
		}
		matrix[j][r] = new(big.Rat).Set(u[j])
		matrix[j][r+1] = new(big.Rat).Set(w)
	}
	matrix[r][r+1] = whole(0)
	return matrix
}

// scaledPfaffian returns factor^exponent · Pf(t)/Pf(upper²), and the CDF's logarithmic slope.
func (l *Law) scaledPfaffian(ctx context.Context, factor, t *big.Rat) (value, logSlope *big.Rat, err error) {
	value, err = power(factor, l.exponent)
	if err != nil {
		return nil, nil, err
	}
	atTop, _, err := l.pfaffian(ctx, l.top)
	if err != nil {
		return nil, nil, err
	}
	pf, logSlope, err := l.pfaffian(ctx, t)
	if err != nil {
		return nil, nil, err
	}
	return value.Mul(value, quotient(pf, atTop)), logSlope, nil
}

// IsRoot reports whether CDF(√t) is exactly u. It compares squares, since √t need not be rational.
func (l *Law) IsRoot(ctx context.Context, t, u *big.Rat) (bool, error) {
	if t.Sign() <= 0 || t.Cmp(l.top) >= 0 {
		return false, nil
	}
	leading, err := power(quotient(t, l.top), l.exponent)
	if err != nil { // then it is far longer than any u
		return false, nil //nolint:nilerr // that is an answer
	}
	ratio, _, err := l.scaledPfaffian(ctx, whole(1), t)
	if err != nil {
		return false, err
	}
	return product(leading, product(ratio, ratio)).Cmp(product(u, u)) == 0, nil
}

// upper returns the upper end of the law, if it is a fraction.
func (l *Law) upper() (*big.Rat, error) {
	root := new(big.Rat).SetFrac(new(big.Int).Sqrt(l.top.Num()), new(big.Int).Sqrt(l.top.Denom()))
	if product(root, root).Cmp(l.top) != 0 {
		return nil, fault.Invalidf("the last value is not a fraction, so neither is its law")
	}
	return root, nil
}

// At returns the CDF and the density at s, from 0 to the upper end.
func (l *Law) At(ctx context.Context, s *big.Rat) (cdf, pdf *big.Rat, err error) {
	upper, err := l.upper()
	switch {
	case err != nil:
		return nil, nil, err
	case s.Sign() < 0 || s.Cmp(upper) > 0:
		return nil, nil, fault.Invalidf("the point is outside the law's support")
	case s.Sign() == 0 && l.exponent > 1:
		return whole(0), whole(0), nil
	case s.Sign() == 0: // where the CDF starts linearly
		pdf, _, err = l.scaledPfaffian(ctx, new(big.Rat).Inv(upper), s)
		return whole(0), pdf, err
	}
	cdf, logSlope, err := l.scaledPfaffian(ctx, quotient(s, upper), product(s, s))
	if err != nil {
		return nil, nil, err
	}
	return cdf, quotient(product(cdf, logSlope), s), nil
}

// Coefficients returns those of CDF(s)/s^exponent as a polynomial in t, by Newton's interpolation.
func (l *Law) Coefficients(ctx context.Context) ([]*big.Rat, error) {
	upper, err := l.upper()
	if err != nil {
		return nil, err
	}
	count := len(l.x)*(l.n-len(l.x)) + 1
	nodes, c := make([]*big.Rat, count), make([]*big.Rat, count)
	for k := range nodes {
		nodes[k] = product(l.top, big.NewRat(int64(k+1), int64(count)))
		if c[k], _, err = l.scaledPfaffian(ctx, new(big.Rat).Inv(upper), nodes[k]); err != nil {
			return nil, err
		}
	}
	for order := 1; order < count; order++ { // divided differences
		for k := count - 1; k >= order; k-- {
			c[k] = quotient(difference(c[k], c[k-1]), difference(nodes[k], nodes[k-order]))
		}
	}
	for k := count - 2; k >= 0; k-- { // from Newton's basis to powers of t
		for j := k; j < count-1; j++ {
			c[j] = difference(c[j], product(nodes[k], c[j+1]))
		}
	}
	return c, nil
}
