package published

import (
	"context"
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// A recursion is the float64 implementation of the paper's section 4.1.
type recursion struct {
	size
	inverses [2]mat.Dense // of Q₀ and Q₁
	e3       float64
	spaces   sync.Pool
}

type workspace struct {
	tensor  []float64 // Z at every grid point
	product []float64
	engine  *dense.Engine[float64]
}

func newRecursion(s size) *recursion {
	r := &recursion{size: s, e3: TableExponents(s.n, s.m).E3}
	for parity := range r.inverses {
		exact := s.q(parity)
		q := mat.NewDense(len(exact), len(exact), nil)
		q.Apply(func(j, k int, _ float64) float64 { x, _ := exact[j][k].Float64(); return x }, q)
		var computed mat.Dense
		_ = computed.Inverse(q) // Q is ill conditioned; the paper inverts it all the same
		// The true inverse is skew. The computed one's symmetric part is only rounding, but would swamp the pivots.
		r.inverses[parity].Sub(&computed, computed.T())
		r.inverses[parity].Scale(0.5, &r.inverses[parity])
	}
	r.spaces.New = func() any {
		entries := (s.n + 2) * (s.n + 2)
		return &workspace{make([]float64, gridPoints*entries), make([]float64, entries), dense.NewEngine[float64](1)}
	}
	return r
}

// h returns (1, σ², σ⁴, …), padded with zeros to the given order.
func (r *recursion) h(sigma float64, order int) []float64 {
	h := make([]float64, order)
	h[0] = 1
	for k := 1; k < r.n; k++ {
		h[k] = h[k-1] * sigma * sigma
	}
	return h
}

func (r *recursion) density(ctx context.Context, dst, grid, sigma []float64) {
	i := len(sigma) + 1
	if i == 1 {
		for g, s := range grid {
			dst[g] = math.Pow(s, float64(r.n)*float64(r.m)-1)
		}
		return
	}
	inverse := &r.inverses[i%2]
	order, _ := inverse.Dims()
	w := r.spaces.Get().(*workspace)
	defer r.spaces.Put(w)
	all := w.tensor[:gridPoints*order*order]
	at := func(g int) square { return square{order, all[g*order*order:][:order*order]} }

	// The grid moves with every value, so the chain is rebuilt from its start.
	for g, s := range grid {
		r.start(at(g), inverse, s)
	}
	updates, last := pairs(i)
	silent := progress.Scale(ctx, 0)
	for _, pair := range updates {
		if ctx.Err() != nil {
			return
		}
		a := r.h(sigma[pair[0]], order)
		b := r.h(sigma[pair[1]], order)
		largest := 0.0
		h := wedge(a, b)
		for g := range grid {
			largest = max(largest, at(g).update(silent, w, h, a, b))
		}
		rescale(all, largest)
	}
	a := r.h(sigma[last], order)
	exponent := float64(r.e1(i)+r.e2(i)) + r.e3*doublings(i)
	for g, s := range grid {
		second := s
		if i%2 == 1 {
			second = sigma[last+1]
		}
		at(g).times(w.product[:order], r.h(second, order))
		dst[g] = math.Abs(floats.Dot(a, w.product[:order]))
		if dst[g] != 0 { // 0·∞ = 0
			dst[g] *= math.Pow(s, exponent)
		}
	}
}

// start sets z to Z₀ or Z₁ at x = s², with e₃(2) taken off its exponents of s.
func (r *recursion) start(z square, inverse *mat.Dense, s float64) {
	var powers [2 * maxRank]float64 // by the sum of the two indices
	powers[2*r.n-2] = math.Pow(s, float64(4*r.beta()-4*(r.n-1))-r.e3)
	for sum := 2*r.n - 3; sum >= 0; sum-- {
		powers[sum] = powers[sum+1] * s * s
	}
	index := func(j int) int {
		if j >= r.n {
			return 0 // the border has the exponent of the first row
		}
		return j
	}
	for j := range z.order {
		row := z.row(j)
		for k, entry := range inverse.RawRowView(j) {
			row[k] = entry * powers[index(j)+index(k)]
		}
	}
}

// rescale keeps the largest entry between 1 and the root of the largest float64.
func rescale(z []float64, largest float64) {
	divisor := largest
	if limit := math.Sqrt(math.MaxFloat64); largest > limit {
		divisor = largest / limit
	} else if largest >= 1 || largest == 0 {
		return
	}
	for k := range z {
		z[k] /= divisor
	}
}

// A square is Z at one grid point, row by row. Rounding leaves it not quite skew.
type square struct {
	order   int
	entries []float64
}

func (z square) row(j int) []float64 { return z.entries[j*z.order:][:z.order] }

// times sets dst = Z·x.
func (z square) times(dst, x []float64) {
	for j := range dst {
		dst[j] = floats.Dot(z.row(j), x)
	}
}

// update sets Z = d·Z + Z·H·Z, for d = aᵀZb, and returns its largest magnitude. H has rank two,
// but exploiting that would round differently from the printed matrix products,
// and rounding shapes this method's law.
func (z square) update(ctx context.Context, w *workspace, h square, a, b []float64) (largest float64) {
	product := square{z.order, w.product[:len(z.entries)]}
	z.times(product.row(0), b)
	d := floats.Dot(a, product.row(0))
	copy(product.entries, h.entries)
	// The caller looks at ctx.
	_ = dense.Multiply(ctx, w.engine, z.matrix(), product.matrix(), 1)
	_ = dense.Multiply(ctx, w.engine, z.matrix().T(), product.matrix().T(), 1)
	for k, entry := range z.entries {
		z.entries[k] = d*entry + product.entries[k]
		if magnitude := math.Abs(z.entries[k]); magnitude > largest {
			largest = magnitude
		}
	}
	return largest
}

func (z square) matrix() dense.Matrix[float64] { return dense.RowMajor(z.order, z.order, z.entries) }

// wedge returns H = a·bᵀ − b·aᵀ.
func wedge(a, b []float64) square {
	h := square{len(a), make([]float64, len(a)*len(a))}
	for j := range a {
		for k := range b {
			h.row(j)[k] = float64(a[j]*b[k]) - float64(b[j]*a[k]) // unfused, so that H is skew
		}
	}
	return h
}
