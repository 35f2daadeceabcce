package marginal

import (
	"context"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/sys/parallel"
)

// A rule is a quadrature rule on [0, 1], with nodes 0 < k < order. Doubling its order keeps every node.
//
// If bend is nil, it is Fejér's second rule, whose order is a power of two. Its nodes are (1 − cos θₖ)/2 with
// θₖ = kπ/order, and it is exact for polynomials of a degree below its order.
//
// Otherwise it is the trapezoidal rule in t, after the substitution u = t + bend·t(1 − t), which moves the nodes to
// where the singular values crowd. That needs a third of the nodes or fewer, but only for an integrand that is
// constant near both ends.
type rule struct {
	order int
	prec  uint
	sines []*big.Float // sin θₖ, for 0 ≤ k ≤ order/2
	bend  *big.Float
}

func newRule(order int, prec uint, bend *big.Float) *rule {
	if bend != nil {
		return &rule{order: order, prec: prec, bend: bend}
	}
	r := &rule{order: 2, prec: prec, sines: []*big.Float{bigmath.New(prec), bigmath.New(prec).SetInt64(1)}}
	for r.order < order {
		r = r.doubled()
	}
	return r
}

// doubled fills in the sines between those that are known, by sin(θ−h) + sin(θ+h) = 2·cos h·sin θ.
func (r *rule) doubled() *rule {
	if r.sines == nil {
		return newRule(2*r.order, r.prec, r.bend)
	}
	twiceCos := bigmath.New(r.prec).Add(one, r.sine(r.order/2-1)) // 1 + cos 2h
	twiceCos.Sqrt(twiceCos.SetMantExp(twiceCos, 1))
	finer := &rule{order: 2 * r.order, prec: r.prec, sines: []*big.Float{r.sines[0]}}
	for k, sine := range r.sines[1:] {
		between := bigmath.New(r.prec).Add(r.sines[k], sine)
		finer.sines = append(finer.sines, between.Quo(between, twiceCos), sine)
	}
	return finer
}

// sine returns |sin θₖ| for any k ≥ 0.
func (r *rule) sine(k int) *big.Float {
	k %= r.order
	return r.sines[min(k, r.order-k)]
}

// node returns node k, for 0 < k < order.
func (r *rule) node(k int) *big.Float {
	node := bigmath.New(r.prec)
	if r.sines == nil {
		node.Mul(r.bend, r.step(r.order-k))
		return node.Mul(node.Add(node, one), r.step(k))
	}
	if k < r.order/2 {
		node.Sub(one, r.sine(r.order/2-k))
	} else {
		node.Add(one, r.sine(k-r.order/2))
	}
	return node.SetMantExp(node, -1)
}

// step returns k/order.
func (r *rule) step(k int) *big.Float {
	return bigmath.New(r.prec).Quo(bigmath.Int(int64(k)), bigmath.Int(int64(r.order)))
}

// starts returns the trapezoidal rule's end corrections for the integrals of f and of u·f, if f is 1 near u = 0.
// With h the step and c the bend, Euler and Maclaurin's formula gives
//
//	h(1+c)/2 − h²c/6    and    (h(1+c))²/12 − (h²c)²/60.
func (r *rule) starts() (ofOne, ofU *big.Float) {
	over := func(x *big.Float, divisor int64) *big.Float { return bigmath.New(r.prec).Quo(x, bigmath.Int(divisor)) }
	first := over(bigmath.New(r.prec).Add(one, r.bend), int64(r.order))
	second := over(r.bend, int64(r.order)*int64(r.order))
	ofOne = bigmath.New(r.prec).Sub(over(first, 2), over(second, 6))
	ofU = bigmath.New(r.prec).Sub(over(bigmath.Square(first), 12), over(bigmath.Square(second), 60))
	return ofOne, ofU
}

// weights returns the weight of each node k. Fejér's is (2/order)·sin θₖ·Σ sin(jθₖ)/j over odd j < order.
func (r *rule) weights(ctx context.Context, workers int) ([]*big.Float, error) {
	weights := make([]*big.Float, r.order)
	if r.sines == nil {
		for k := range weights {
			slope := bigmath.New(r.prec).Mul(r.bend, r.step(r.order-2*k))
			weights[k] = slope.Mul(slope.Add(slope, one), r.step(1))
		}
		return weights, nil
	}
	return weights, parallel.For(ctx, workers, r.order/2, func(_, task int) {
		k := task + 1
		sum, term, divisor := bigmath.New(r.prec), bigmath.New(r.prec), bigmath.New(64)
		for j := 1; j < r.order; j += 2 {
			term.Quo(r.sine(j*k), divisor.SetInt64(int64(j)))
			if j*k/r.order%2 == 1 { // the angle is in the lower half plane
				term.Neg(term)
			}
			sum.Add(sum, term)
		}
		sum.Mul(sum, r.sine(k))
		sum.Quo(sum, divisor.SetInt64(int64(r.order/2)))
		weights[k], weights[r.order-k] = sum, sum
	})
}
