package fredholm

import (
	"context"
	"math"
	"math/big"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/sliced"
)

// chebyshev holds what the panels need of the Chebyshev polynomials Tⱼ, in one arithmetic.
type chebyshev struct {
	*sliced.Arithmetic
	family      *sliced.Family // in 2x, where 2·Tⱼ is monic
	grids       map[int]*grid
	reciprocals map[int]*sliced.Matrix
}

func newChebyshev(a *sliced.Arithmetic) *chebyshev {
	const slopeBits = 12 // Tⱼ′ reaches j², but only next to ±1
	return &chebyshev{
		Arithmetic: a, family: sliced.NewFamily(a.Prec + slopeBits),
		grids: map[int]*grid{}, reciprocals: map[int]*sliced.Matrix{},
	}
}

// spareChebyshevs are in float64, for one worker. Making their tables takes a third of a small draw's time.
var spareChebyshevs sync.Pool

// borrowChebyshev returns one of those, and the function that gives it back.
func borrowChebyshev(ctx context.Context) (c *chebyshev, giveBack func()) {
	c, found := spareChebyshevs.Get().(*chebyshev)
	if !found {
		c = newChebyshev(sliced.New(ctx, sliced.Float64, 0, 1))
	}
	c.Reuse(ctx)
	return c, func() { spareChebyshevs.Put(c) }
}

// values returns T₀ … Tₖ₋₁ at points in [−1, 1], with a column for each point.
func (c *chebyshev) values(k int, xs ...*big.Float) *sliced.Matrix {
	for j := c.family.Len() - 1; j < k; j++ {
		b := bigmath.Int(-1)
		if j == 1 {
			b.SetInt64(-2)
		}
		c.family.Add(new(big.Float), b, big.NewFloat(0.5))
	}
	walk := sliced.Walk{Family: c.family}
	for _, x := range c.family.Vectors(xs, 1) {
		walk.Recurrences = append(walk.Recurrences, c.family.Recurrence(x))
	}
	dst := c.Zeros(k, len(xs))
	c.Fill(dst, &walk, 0)
	return dst
}

// valuesAtTwo is values for the points of a law. In float64, two would not repay a vector of them.
func (c *chebyshev) valuesAtTwo(k int, xs [2]*big.Float) *sliced.Matrix {
	if c.Prec != sliced.Float64 {
		return c.values(k, xs[:]...)
	}
	dst := c.Zeros(k, 2)
	t := dst.Float64s()
	for point, exact := range xs {
		x, _ := exact.Float64()
		// Reinsch's form, in differences, keeps its accuracy next to ±1.
		end := math.Copysign(1, x)
		value, difference := 1.0, 1-x*end
		for j := range k {
			t.Data[j*t.RowStride+point] = value
			difference = end*difference + 2*(x-end)*value
			value = end*value + difference
		}
	}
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
		cosines := multiplesOfAngle(k, c.Prec+2*guardBits)
		g := &grid{cosines: c.Lasting(1, 4*k)}
		for i := range k {
			g.nodes = append(g.nodes, bigmath.New(c.Prec+guardBits).Set(&cosines[2*i+1]))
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

// reciprocalsBelow returns the row of 0 and the 1/q for q < k.
func (c *chebyshev) reciprocalsBelow(k int) *sliced.Matrix {
	if c.reciprocals[k] == nil {
		entries := bigmath.Vector(k, c.Prec+guardBits)
		for q := 1; q < k; q++ {
			entries[q].Quo(one, bigmath.Int(int64(q)))
		}
		c.reciprocals[k] = c.Lasting(1, k)
		c.SetBig(c.reciprocals[k], entries)
	}
	return c.reciprocals[k]
}

// at returns the three columns L(x), L′(x) and L′(other), where L lists T₀ … Tₖ₋₁, and J(x) = ∫ₓ¹ (L·L′ᵀ − L′·Lᵀ).
func (c *chebyshev) at(k int, x, other *big.Float) (columns, j *sliced.Matrix) {
	columns, j = c.Zeros(k, 3), c.Zeros(k, k)
	defer c.Scope()()
	t := c.valuesAtTwo(2*k, [2]*big.Float{x, other})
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
	atOne := c.reciprocalsBelow(2 * k)
	atX := c.Times(atOne, c.Copy(t.Block(0, 0, 2*k, 1).T()))
	c.Map(j, c.Stack(atOne, atX), -1, func(dst, ends dense.Matrix[float64]) {
		rises := ends.Row(0) // of T_q/q, from x to 1
		floats.Sub(rises, ends.Row(1))
		for p := range k {
			for q := p + 1; q < k; q++ {
				entry := float64(q-p)*rises[q+p] + float64(q+p)*rises[q-p]
				dst.Data[p*dst.RowStride+q], dst.Data[q*dst.RowStride+p] = entry, -entry
			}
		}
	})
	return columns, j
}
