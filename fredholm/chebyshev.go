package fredholm

import (
	"math"
	"math/big"

	"github.com/ballsample/ballsample/fredholm/internal/sliced"
	"github.com/ballsample/ballsample/internal/base/bigmath"
	"github.com/ballsample/ballsample/internal/base/dense"
)

// chebyshev holds what the panels need of the Chebyshev polynomials Tⱼ, in one arithmetic.
type chebyshev struct {
	*sliced.Arithmetic
	family sliced.Family
	grids  map[int]*grid
	risers map[int]*sliced.Matrix
}

func newChebyshev(a *sliced.Arithmetic) *chebyshev {
	return &chebyshev{Arithmetic: a, grids: map[int]*grid{}, risers: map[int]*sliced.Matrix{}}
}

// values returns T₀ … Tₖ₋₁ at points in [−1, 1], with a column for each point.
func (c *chebyshev) values(k int, xs ...*big.Float) *sliced.Matrix {
	for j := c.family.Len() - 1; j < k; j++ {
		later := int64(min(j, 1))
		c.family.Add(bigmath.Int(1+later), bigmath.Int(0), bigmath.Int(later))
	}
	starts := make([]*big.Float, len(xs))
	for i := range starts {
		starts[i] = one
	}
	dst := c.Zeros(k, len(xs))
	c.Walk(&c.family, xs, starts).Fill(dst, 0)
	return dst
}

// A grid is the k zeros of Tₖ.
type grid struct {
	nodes []*big.Float
	// cosines has 2/k·cos(πq/2k) for q < 4k, from which any Tⱼ at any node is read.
	cosines *sliced.Matrix
}

func (c *chebyshev) grid(k int) *grid {
	if c.grids[k] == nil {
		cosines := multiplesOfAngle(k, c.Prec+2*sliced.GuardBits)
		g := &grid{cosines: c.Lasting(1, 4*k)}
		for i := range k {
			g.nodes = append(g.nodes, bigmath.New(c.Prec+sliced.GuardBits).Set(&cosines[2*i+1]))
		}
		for q := range cosines {
			cosines[q].Quo(&cosines[q], big.NewFloat(float64(k)/2))
		}
		c.SetBig(g.cosines, cosines)
		c.grids[k] = g
	}
	return c.grids[k]
}

// multiplesOfAngle returns cos(πq/2k) for q < 4k. The one for q = 1 is the largest zero of Tₖ, which
// Newton's method finds, and the others are the Tq there.
func multiplesOfAngle(k int, prec uint) []big.Float {
	t, scratch := bigmath.Vector(4*k, prec), bigmath.NewScratch(prec)
	t[0].SetInt64(1)
	x := t[1].SetFloat64(math.Cos(math.Pi / float64(2*k)))
	fill := func(count int) {
		twice := new(big.Float).SetMantExp(x, 1)
		for q := 2; q < count; q++ {
			scratch.MulSub(&t[q], twice, &t[q-1], &t[q-2])
			t[q].Neg(&t[q])
		}
	}
	for good := uint(20); good < prec; good *= 2 { // bits, beyond those that the zeros share
		fill(k + 1)
		// (1 − x²)·Tₖ′ = k·(Tₖ₋₁ − x·Tₖ)
		step, slope := bigmath.New(prec), bigmath.New(prec)
		scratch.MulSub(step, x, x, one)
		scratch.MulSub(slope, x, &t[k], &t[k-1])
		step.Quo(step.Mul(step, &t[k]), slope.Mul(slope, bigmath.Int(int64(k))))
		x.Sub(x, step)
	}
	fill(4 * k)
	return t
}

// coefficients turns functions' values on a grid, a row for each function, into their coefficients.
func (c *chebyshev) coefficients(values *sliced.Matrix) *sliced.Matrix {
	dst := c.Zeros(values.Dims())
	defer c.Scope()()
	_, k := values.Dims()
	transform := c.Zeros(k, k)
	c.Map(transform, c.grid(k).cosines, -1, func(dst, cosines dense.Matrix[float64]) {
		for i := range k {
			row, q := dst.Row(i), 0
			for j := range row {
				row[j] = float64(1+min(j, 1)) * cosines.Data[q]
				if q += 2*i + 1; q >= 4*k {
					q -= 4 * k
				}
			}
		}
	})
	c.MulAdd(dst, 1, values, transform)
	return dst
}

// riser returns the matrix that turns T₀ … T₂ₖ₋₁ at a point into (1 − T_q)/q, the rise of T_q/q from there to 1.
func (c *chebyshev) riser(k int) *sliced.Matrix {
	if c.risers[k] == nil {
		entries := bigmath.Vector(4*k*k, c.Prec+sliced.GuardBits)
		for q := 1; q < 2*k; q++ {
			entries[2*k*q].Quo(one, bigmath.Int(int64(q)))
			entries[2*k*q+q].Neg(&entries[2*k*q])
		}
		c.risers[k] = c.Lasting(2*k, 2*k)
		c.SetBig(c.risers[k], entries)
	}
	return c.risers[k]
}

// at returns the three columns L(x), L′(x) and L′(other), where L lists T₀ … Tₖ₋₁, and J(x) = ∫ₓ¹ (L·L′ᵀ − L′·Lᵀ).
func (c *chebyshev) at(k int, x, other *big.Float) (columns, j *sliced.Matrix) {
	columns, j = c.Zeros(k, 3), c.Zeros(k, k)
	defer c.Scope()()
	t := c.values(2*k, x, other)
	c.Map(columns, t, 0, func(dst, t dense.Matrix[float64]) {
		dense.Copy(dst.Block(0, 0, k, 1), t, 1)
		for point := range 2 {
			// T_q′ = 2q·(T_(q−1) + T_(q−3) + …), with half of T₀.
			sums := [2]float64{0, -t.At(0, point)}
			for q := range k {
				dst.Row(q)[1+point] = float64(q) * sums[q%2]
				sums[(q+1)%2] += 2 * t.At(q, point)
			}
		}
	})
	c.Map(j, c.Mul(c.riser(k), t), -1, func(dst, rises dense.Matrix[float64]) {
		for p := range k {
			for q := p + 1; q < k; q++ {
				entry := float64(q-p)*rises.At(q+p, 0) + float64(q+p)*rises.At(q-p, 0)
				dst.Data[p*dst.RowStride+q], dst.Data[q*dst.RowStride+p] = entry, -entry
			}
		}
	})
	return columns, j
}
