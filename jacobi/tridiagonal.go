package jacobi

import (
	"context"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/sliced"
)

// A tridiagonal is 4·BᵀB formed outright, in slices. With aⱼ on its diagonal and bⱼ beside it, the leading minors of
// x less it obey Dⱼ = (x − aⱼ)·Dⱼ₋₁ − bⱼ²·Dⱼ₋₂. That takes two products a row where the refiner takes three, and runs
// for many x at once. But it has only absolute accuracy, which spare bits must make up for.
type tridiagonal struct {
	format *sliced.Format
	n      int
	a, b   []float64 // lists of scalars: −aⱼ and −bⱼ²
	loss   float64   // the bits of absolute accuracy that the minors lose
}

// groupSize is how many eigenvalues are refined together. Each has two lanes.
const groupSize = sliced.Lanes / 2

// newTridiagonal returns one that can give eigenvalues down to the smallest to so many bits.
func newTridiagonal(squares []big.Float, smallest float64, bits uint) *tridiagonal {
	// A minor's error is relative to the one before it, if that is larger. So it is like an error in some bⱼ².
	// That moves an eigenvalue by no more than it moves bⱼ, nor than its ratio to the gap between eigenvalues.
	logB := 0.0
	for j := 2; j < len(squares); j += 2 {
		logB = min(logB, (bigmath.Log2(&squares[j-2])+bigmath.Log2(&squares[j-1]))/2)
	}
	t := &tridiagonal{n: len(squares) / 2, loss: sliced.RecurrenceLoss + min(-logB, tooClose-math.Log2(max(smallest, leastValue)))}
	t.format = sliced.FormatFor(t.precFor(float64(bits+finalBits), max(smallest, leastValue)))
	diagonal, beside := bigmath.New(t.format.Bits()), bigmath.New(t.format.Bits())
	for j := 0; j < len(squares); j += 2 {
		diagonal.Set(&squares[j])
		if j > 0 {
			diagonal.Add(diagonal, &squares[j-1])
			beside.Mul(&squares[j-2], &squares[j-1])
		}
		t.a = t.format.AppendScalar(t.a, diagonal.Mul(diagonal, big.NewFloat(-4)))
		t.b = t.format.AppendScalar(t.b, beside.Mul(beside, big.NewFloat(-16)))
	}
	return t
}

const (
	finalBits = 4  // beyond those to certify, for the sum of the errors
	tooClose  = 37 // bits that neighbours share, for float64 to be sure of their distance
	// An eigenvalue below leastValue is left to the refiner, whose accuracy is relative.
	leastValue = 0x1p-100
)

// precFor returns the precision at which an eigenvalue of this size has so many bits.
func (t *tridiagonal) precFor(bits, value float64) uint {
	return uint(bits + t.loss - math.Log2(value))
}

// A candidate is an eigenvalue that is being refined.
type candidate struct {
	k         int
	x         *big.Float
	value     float64 // as float64 found it
	closeness float64 // the leading bits that its nearer neighbour shares
	curvature float64 // Σ 1/(x − λ) over the others
}

// refine takes the eigenvalues from number first on, at most a group of them, from their float64 values to
// so many bits. It leaves nil for those that it cannot vouch for.
//
// Each round brackets an eigenvalue by the signs of the determinant at x ± δ, and takes the secant's zero. The
// others are known to keep their distance, so that leaves an error of at most δ²·Σ 1/|x − λ|. Their float64 values
// also give a correction that nearly triples the bits in place of doubling them, which the next round confirms.
func (t *tridiagonal) refine(ctx context.Context, dst []*big.Float, values []float64, first int, bits uint) {
	const (
		float64Bits = 44 // that the float64 values are sure to have
		marginBits  = 6  // for the rough estimate of what the correction gains
	)
	var group []*candidate
	closeness, smallest := 0.0, 1.0
	for k := first; k < first+len(dst); k++ {
		if c := newCandidate(values, k); c.closeness < tooClose && c.value >= leastValue {
			group = append(group, c)
			closeness, smallest = max(closeness, c.closeness), min(smallest, c.value)
		}
	}
	wanted := float64(bits + finalBits)
	for good := float64(float64Bits); len(group) > 0 && ctx.Err() == nil; {
		sure := 2*good - closeness - math.Log2(float64(t.n)) - 1
		likely := max(sure, min(3*good, 2*good+float64Bits)-2*closeness-marginBits, good+1)
		next := min(likely, wanted)
		if sure < wanted { // then the next round need be no finer than the last must
			next = min(next, (wanted+closeness+math.Log2(float64(t.n)))/2+2)
		}
		format := t.format.Coarser(t.precFor(next+finalBits, smallest))
		group = t.round(ctx, format, group, int(math.Ceil(good)), good == float64Bits)
		if sure >= wanted {
			for _, c := range group {
				dst[c.k-first] = c.x
			}
			return
		}
		good = next
	}
}

func newCandidate(values []float64, k int) *candidate {
	c := &candidate{k: k, x: big.NewFloat(values[k]), value: values[k]}
	c.closeness = crowding(values, k) - math.Log2(float64(len(values)))
	for j, other := range values {
		if j != k {
			c.curvature += 1 / (c.value - other)
		}
	}
	return c
}

// round improves the candidates that are right to so many bits, and returns those. With counting, it also
// confirms their numbers, by the changes of sign among the minors.
func (t *tridiagonal) round(
	ctx context.Context, f *sliced.Format, group []*candidate, good int, counting bool,
) (confirmed []*candidate) {
	points, deltas := f.Vector(), make([]*big.Float, len(group))
	for i, c := range group {
		deltas[i] = bigmath.Exp2(float64(math.Ilogb(c.value) - good))
		for side, delta := range []*big.Float{new(big.Float).Neg(deltas[i]), deltas[i]} {
			point := bigmath.New(f.Bits()).Add(c.x, delta)
			f.Set(points, 2*i+side, point.SetMantExp(point, 2))
		}
	}
	minors := f.Recurrence(points)
	var above [sliced.Lanes]int
	var signs uint32
	for j := 0; j < t.n && (j%256 > 0 || ctx.Err() == nil); j++ {
		minors.Step(t.format.ScalarAt(t.a, j), t.format.ScalarAt(t.b, j))
		if counting {
			changes := signs
			signs = minors.Negatives()
			changes ^= signs
			for lane := range above {
				above[lane] += int(changes >> lane & 1)
			}
		}
	}
	for i, c := range group {
		low, high := minors.Term(2*i), minors.Term(2*i+1)
		counted := !counting || above[2*i] == c.k+1 && above[2*i+1] == c.k
		if counted && low.Sign()*high.Sign() < 0 {
			c.step(low, high, deltas[i], f.Bits())
			confirmed = append(confirmed, c)
		}
	}
	return confirmed
}

// step moves x to the zero of (y − λ)·(1 + curvature·(y − x)), given that function at x ± δ up to a factor.
func (c *candidate) step(low, high, delta *big.Float, prec uint) {
	float := func() *big.Float { return bigmath.New(prec) }
	curvature := big.NewFloat(c.curvature)
	secant := float().Quo(float().Add(low, high), float().Sub(low, high))
	secant.Mul(secant, delta)
	numerator := float().Mul(curvature, bigmath.Square(delta))
	denominator := float().Mul(curvature, secant)
	step := numerator.Quo(numerator.Add(numerator, secant), denominator.Add(denominator, bigmath.Int(1)))
	c.x = step.Add(c.x, step)
}
