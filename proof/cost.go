package proof

// Nothing in this file decides a result. It picks a formula and a first precision, and estimates the cost.

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// CheckCost refuses the proofs of so many points or quantiles, and of the polynomial if that is wanted, if they
// are estimated to be over the limit on time. It takes no time itself.
func (l Law) CheckCost(ctx context.Context, points, digits int, polynomial bool) error {
	c, err := l.checked()
	if err != nil {
		return err
	}
	bits := bigmath.Bits(digits)
	if c.alone != nil {
		return c.alone.plan(bits + c.alone.loss()).Check(ziv.Repeated(ctx, points))
	}
	if polynomial {
		err = c.next.polynomialPlan(bits + c.next.polynomialLoss()).Check(ctx)
	}
	return cmp.Or(err, c.next.plan(4, bits+c.next.loss()).Check(ziv.Repeated(ctx, points)))
}

// bitsOf returns how many bits hold the digits of the longest of some texts.
func bitsOf(texts ...string) uint {
	return bigmath.Bits(len(slices.MaxFunc(texts, func(a, b string) int { return len(a) - len(b) })))
}

// planOf returns the cost of so many products of intervals, each with a sum, while so many intervals are in memory.
func planOf(products, held float64, prec uint, cause string) ziv.Plan {
	const perProduct, perInterval = 4, 6 // measured, in products of big floats and in big floats
	return ziv.Plan{
		Prec: prec, Nanos: products * perProduct * bigmath.ProductNanos(float64(prec)),
		Bytes: held * perInterval * bigmath.FloatBytes(float64(prec)),
		Cause: fmt.Sprintf("the proof needs %s at %d bits", cause, prec), Advice: "do without the proof",
	}
}

// spareBits are added to every estimate of a loss.
const spareBits = 64

// costs returns the products and the bits lost, first for overThoseAbove and then for overThoseToCome.
// The losses are rough fits to measured widths of intervals, which grow faster than true errors do.
func (l next) costs() (products, losses [2]float64) {
	n, m, i := float64(l.n), float64(l.m), float64(len(l.above))
	r, wideness := n-i, math.Log2(m/n)
	products = [2]float64{i*i*i/6 + 12*i*i + 5*n*i, r*r*r/6 + r*r*i/2 + i*(4*r+2*i)}
	losses = [2]float64{i * (11.5 + 7*i/n), r*(10.5+2.2*wideness) + min(r, 2)*i*(0.3+wideness)}
	return products, losses
}

func (l next) hasFewAbove() bool {
	products, losses := l.costs()
	const usualBits = 200
	return products[0]*bigmath.ProductNanos(losses[0]+usualBits) < products[1]*bigmath.ProductNanos(losses[1]+usualBits)
}

func (l next) cost() (order, products, loss float64) {
	all, losses := l.costs()
	if l.hasFewAbove() {
		return float64(len(l.above)), all[0], losses[0]
	}
	return float64(l.n - len(l.above)), all[1], losses[1]
}

func (l next) loss() uint {
	_, _, loss := l.cost()
	return uint(loss) + spareBits
}

// plan returns the cost of evaluating P at so many points.
func (l next) plan(pfaffians float64, prec uint) ziv.Plan {
	order, products, _ := l.cost()
	return planOf(pfaffians*products, order*order, prec, fmt.Sprintf("Pfaffians of order %.0f", order))
}

func (l next) polynomialLoss() uint {
	const perTerm = 4 // bits lost by interpolation at evenly spaced nodes
	return l.loss() + uint(perTerm*l.terms())
}

func (l next) polynomialPlan(prec uint) ziv.Plan {
	terms := float64(l.terms())
	order, products, _ := l.cost()
	return planOf(terms*(products+2*terms), order*order+terms, prec, fmt.Sprintf("%.0f coefficients", terms))
}

func (l alone) loss() uint {
	if l.index == 1 {
		return 2 * spareBits
	}
	n := float64(l.n)
	return uint(n*(12+2.4*math.Log2(float64(l.m)/n))) + spareBits
}

func (l alone) plan(prec uint) ziv.Plan {
	const withSlopes = 3
	n, nodes := float64(l.n), float64(l.nodes())
	held := n * n * min(nodes, float64(l.workers))
	return planOf(withSlopes*nodes*(n*n*n/6+6*n*n), held, prec, fmt.Sprintf("%.0f eliminations of order %d", nodes, l.n))
}

// costOf returns the cost of verifying value i, which does not depend on what the values above it are.
func (w *witness) costOf(i int) ziv.Plan {
	law := next{n: w.N, m: w.M, above: make([]*big.Rat, i)}
	return law.plan(3, w.bits+law.loss())
}

func (w *witness) cost() (whole ziv.Plan) {
	stride := 1 + w.Top/1000 // a draw that is far out of reach is estimated from a thousand of its values
	for i := len(w.given); i < w.Top; i += stride {
		if plan := w.costOf(i); plan.Bytes >= whole.Bytes {
			plan.Nanos = float64(stride)*plan.Nanos + whole.Nanos
			whole = plan
		} else {
			whole.Nanos += float64(stride) * plan.Nanos
		}
	}
	whole.Prec = min(whole.Prec, limits.WorkingBits) // so that the refusal is for the time
	return whole
}

func (w *witness) firstPrec(i int) uint { return w.bits + w.lawOf(i).loss() }

// firstPrec allows for F, which grows with n, and for the closest that one of the values comes to a tie.
func (p jacobiProof) firstPrec() uint {
	const marginBits = 24
	n := float64(p.N)
	lost := math.Log2(n * float64(p.Top))
	if p.gap { // the smallest gap is about 1/(nm) of the radius
		lost += math.Log2(n * float64(p.M))
	}
	return bigmath.WholeWords(bigmath.Bits(p.digits) + uint(lost) + marginBits)
}

// variatesNanos is the time to enclose B. Each of its 4n variates takes a logarithm, whose roots and terms grow
// with the square root of the precision. The rates were measured from 64 to 33,000 bits.
func (p jacobiProof) variatesNanos(prec uint) float64 {
	const fixedNanos, productsPerRootBit = 70e3, 25
	products := productsPerRootBit * math.Sqrt(float64(prec))
	return 4 * float64(p.N) * (fixedNanos + products*bigmath.ProductNanos(float64(prec)))
}

func (p jacobiProof) plan(prec uint) ziv.Plan {
	const productsPerRow = 2 // of a count, which has three but rounds only twice
	n, counts := float64(p.N), 2*p.Top
	plan := planOf(0, n, prec, fmt.Sprintf("%d passes over a matrix of order %d", counts, p.N))
	plan.Nanos = p.variatesNanos(prec) + float64(counts)*n*productsPerRow*bigmath.ProductNanos(float64(prec))
	return plan
}

func (p jacobiProof) cost() ziv.Plan { return p.plan(p.firstPrec()) }

// tailBits returns how many bits cancel on the way to a small tail, if a point's texts are right.
func (c checkedLaw) tailBits(p Point) uint {
	leadingZeros := func(text string) float64 {
		_, exponent, _ := strings.Cut(strings.ToLower(text), "e-")
		digits, _ := strconv.Atoi(exponent) // 0 if there is none
		return float64(digits) * math.Log2(10)
	}
	bits := 0.0
	if c.alone != nil && c.alone.index != 1 {
		bits = leadingZeros(p.CDF)
	}
	if c.alone == nil || c.alone.index != c.alone.n {
		bits = max(bits, leadingZeros(p.Survival))
	}
	return uint(min(bits, limits.WorkingBits))
}
