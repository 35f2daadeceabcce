package published

import (
	"context"
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A recursion is the float64 implementation of the paper's section 4.1.
type recursion struct {
	size
	inverses [2]mat.Dense // of Q₀ and Q₁
	e3       float64
	tensors  sync.Pool // Z at every grid point
}

func newRecursion(s size) *recursion {
	r := &recursion{size: s, e3: TableExponents(s.n, s.m).E3}
	for parity := range r.inverses {
		exact := s.q(parity)
		q := mat.NewDense(len(exact), len(exact), nil)
		q.Apply(func(j, k int, _ float64) float64 { x, _ := exact[j][k].Float64(); return x }, q)
		_ = r.inverses[parity].Inverse(q) // Q is ill conditioned; the paper inverts it all the same
	}
	r.tensors.New = func() any { return new(make([]float64, gridPoints*(s.n+2)*(s.n+2))) }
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
	tensor := r.tensors.Get().(*[]float64)
	defer r.tensors.Put(tensor)
	all := (*tensor)[:gridPoints*order*order]
	at := func(g int) square { return square{order, all[g*order*order:][:order*order]} }

	// The grid moves with every value, so the chain is rebuilt from its start.
	for g, s := range grid {
		r.start(at(g), inverse, s)
	}
	updates, last := pairs(i)
	work := make([]float64, 4*order)
	for _, pair := range updates {
		if ctx.Err() != nil {
			return
		}
		a, b, largest := r.h(sigma[pair[0]], order), r.h(sigma[pair[1]], order), 0.0
		for g := range grid {
			largest = max(largest, at(g).update(a, b, work))
		}
		rescale(all, largest)
	}
	a, exponent := r.h(sigma[last], order), float64(r.e1(i)+r.e2(i))+r.e3*doublings(i)
	for g, s := range grid {
		second := s
		if i%2 == 1 {
			second = sigma[last+1]
		}
		at(g).times(work[:order], r.h(second, order))
		if dst[g] = math.Abs(floats.Dot(a, work[:order])); dst[g] != 0 { // 0·∞ = 0
			dst[g] *= math.Pow(s, exponent)
		}
	}
}

// start sets z to Z₀ or Z₁ at x = s², with e₃(2) taken off its exponents of s.
func (r *recursion) start(z square, inverse *mat.Dense, s float64) {
	var powers [2 * MaxRank]float64 // by the sum of the two indices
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

// update sets Z = d·Z + Z·H·Z, for d = aᵀZb and H = abᵀ − baᵀ, and returns its largest magnitude.
func (z square) update(a, b, work []float64) (largest float64) {
	n := z.order
	za, zb, az, bz := work[:n], work[n:2*n], work[2*n:3*n], work[3*n:4*n]
	z.times(za, a)
	z.times(zb, b)
	clear(work[2*n:])
	for j := range n {
		floats.AddScaled(az, a[j], z.row(j))
		floats.AddScaled(bz, b[j], z.row(j))
	}
	d := floats.Dot(a, zb)
	for j := range n {
		row := z.row(j)
		for k, entry := range row {
			row[k] = d*entry + (za[j]*bz[k] - zb[j]*az[k])
			if magnitude := math.Abs(row[k]); magnitude > largest {
				largest = magnitude
			}
		}
	}
	return largest
}
