package bigpoly

import (
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

// An Interpolant is a polynomial of known degree in value form. It comes with
// one value more than the degree requires. The spare value shows how far rounding
// has moved the values off any such polynomial, and so how far to trust the rest.
type Interpolant struct {
	prec  uint
	nodes []*big.Float // without the spare
	terms []big.Float  // each value times its barycentric weight
	noise float64      // log₂ of the error in a term
}

// Interpolate returns the polynomial of degree Len−2 that takes the given
// values, one for each node. The last is the spare.
func (b *Basis) Interpolate(values []*big.Float) (*Interpolant, error) {
	if len(values) != b.Len() || len(values) < 2 {
		return nil, fault.Invalidf("%d values for %d nodes: the two must be equal, and at least 2",
			len(values), b.Len())
	}
	spare := b.Len() - 1
	p := &Interpolant{prec: b.prec, nodes: b.nodes[:spare], terms: bigmath.Vector(spare, b.prec)}

	// The divided difference over all nodes is zero for exact values. It can also
	// vanish by luck, so the last place of its largest term is a floor.
	s := bigmath.NewScratch(b.prec)
	defect := bigmath.New(b.prec)
	term := bigmath.New(b.prec)
	gap := bigmath.New(b.prec)
	one := bigmath.Int(1)
	floor, reach := math.Inf(-1), math.Inf(-1)
	for j, value := range values {
		term.Quo(value, &b.spans[j])
		s.MulAdd(defect, term, one, defect)
		if j < spare {
			s.Mul(&p.terms[j], term, gap.Sub(b.nodes[j], b.nodes[spare]))
			reach = max(reach, magnitude(gap))
		}
		floor = max(floor, magnitude(term)-float64(b.prec))
	}
	p.noise = max(magnitude(defect), floor) + reach
	return p, nil
}

// magnitude is log₂|x| rounded up.
func magnitude(x *big.Float) float64 {
	if x.Sign() == 0 {
		return math.Inf(-1)
	}
	return float64(x.MantExp(nil))
}

// Eval returns p(x) and p′(x). It sums term_j·∏(x − node_l) over l ≠ j without dividing,
// so x may be a node, and it is as stable outside the nodes as between them.
func (p *Interpolant) Eval(x *big.Float) (value, slope *big.Float) {
	v := bigmath.Vector(5, p.prec)
	value, slope = &v[0], &v[1]
	product, productSlope, gap := v[2].SetInt64(1), &v[3], &v[4]
	s := bigmath.NewScratch(p.prec)
	for j, node := range p.nodes {
		gap.Sub(x, node)
		s.MulAdd(slope, slope, gap, value)
		s.MulAdd(slope, &p.terms[j], productSlope, slope)
		s.Mul(value, value, gap)
		s.MulAdd(value, &p.terms[j], product, value)
		s.MulAdd(productSlope, productSlope, gap, product)
		s.Mul(product, product, gap)
	}
	return value, slope
}

// Log2Error estimates log₂ of the absolute error of Eval's value at x. It is an
// estimate from one spare value, not a bound: leave a margin.
func (p *Interpolant) Log2Error(x *big.Float) float64 {
	// The nearest node's term has the largest multiplier: all the other gaps.
	gap := bigmath.New(32)
	nearest, others := bigmath.Log2(gap.Sub(x, p.nodes[0])), 0.0
	for _, node := range p.nodes[1:] {
		distance := bigmath.Log2(gap.Sub(x, node))
		others += max(nearest, distance)
		nearest = min(nearest, distance)
	}
	return p.noise + others
}

// Poly converts p to coefficient form, in O(degree²) operations. The
// conversion can lose several bits for each degree.
func (p *Interpolant) Poly() Poly {
	n := len(p.nodes)
	sum, product := bigmath.Vector(n, p.prec), bigmath.Vector(n+1, p.prec)
	product[0].SetInt64(1)
	s, zero := bigmath.NewScratch(p.prec), bigmath.New(p.prec)
	timesGap := func(c []big.Float, node *big.Float) {
		for k := len(c) - 1; k > 0; k-- {
			s.MulSub(&c[k], &c[k], node, &c[k-1])
		}
		s.MulSub(&c[0], &c[0], node, zero)
	}
	coefficients := make(Poly, n)
	for j, node := range p.nodes {
		timesGap(sum[:j+1], node)
		for k := range j + 1 {
			s.MulAdd(&sum[k], &p.terms[j], &product[k], &sum[k])
		}
		timesGap(product[:j+2], node)
		coefficients[j] = &sum[j]
	}
	return coefficients
}
