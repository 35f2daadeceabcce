package perturb

import (
	"context"
	"io"
	"math"

	"github.com/ballsample/ballsample/internal/num/scalar"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

// maxRounding is the largest expected rounding that a matrix may have, relative to its noise, in the Frobenius norm.
const maxRounding = 0.1

// grids has, for each type, the gap between 1 and the next value, and the least normal value.
var grids = map[scalar.Type]struct{ epsilon, leastNormal float64 }{
	scalar.F64:  {0x1p-52, 0x1p-1022},
	scalar.F32:  {0x1p-23, 0x1p-126},
	scalar.F16:  {0x1p-10, 0x1p-14},
	scalar.BF16: {0x1p-7, 0x1p-126},
}

// survey reads a tensor before anything is written, and draws nothing. It settles relative radii,
// widens the tensor if its type is too short for the noise, and refuses it if that is not enough.
func (p *perturber) survey(ctx context.Context, t *tensor, src io.ReaderAt) error {
	if p.config.Relative {
		sizes, err := p.sizes(ctx, t, src)
		if err != nil {
			return err
		}
		t.setSizes(sizes, p.config.Method)
		t.reportRadii()
	}
	for b := range t.blocks(src) {
		if b.rho() == 0 || p.config.DType == DTypeKeep {
			continue
		}
		rounding, err := p.expectedRounding(ctx, b)
		if err == nil && rounding > maxRounding && t.widen() {
			rounding, err = p.expectedRounding(ctx, b)
		}
		if err != nil {
			return err
		}
		if rounding > maxRounding {
			return fault.Invalidf("%s is too short for a radius of %.3g: rounding would be %.0f%% of the noise. "+
				"Use a larger radius, or accept that with %v", t.out, b.rho(), 100*rounding, fault.Flag("dtype").Set(DTypeKeep))
		}
	}
	return nil
}

// expectedRounding returns the Frobenius norm to expect of a block's rounding, over that of its noise.
//
// Where the stored values are u apart, an entry's error is about uniform, with variance u²/12. It is never
// larger than that entry's noise, of variance σ², which at worst rounds away. The lesser of the two is an
// upper bound, and is close unless they are about equal.
func (p *perturber) expectedRounding(ctx context.Context, b block) (float64, error) {
	const exponentBits = 0x7ff << 52
	grid, sigma := grids[b.tensor.out], b.rho()*b.noiseRMS(p.config.Method)
	// u is epsilon times the weight's power of two. From this power on, u²/12 exceeds σ².
	limit := max(math.Sqrt(12)*sigma/grid.epsilon, math.SmallestNonzeroFloat64)
	least, most := math.Float64bits(grid.leastNormal), math.Float64bits(limit)
	total := 0.0
	err := p.eachChunk(ctx, b, func(c *chunk) error {
		err := c.decode()
		squares := 0.0
		for _, w := range c.weights {
			power := min(max(math.Float64bits(w)&exponentBits, least), most) // positive floats sort as their bits do
			ratio := math.Float64frombits(power) / limit
			squares += ratio * ratio
		}
		c.rms = math.Sqrt(squares / float64(b.entries))
		return err
	}, func(c *chunk) error {
		total = math.Hypot(total, c.rms)
		return nil
	})
	return total, err
}

// widen has a 16-bit tensor stored as F32, and reports whether that changed anything.
func (t *tensor) widen() bool {
	short := t.out.Size() < scalar.F32.Size()
	if short {
		t.out, t.StoredType = scalar.F32, string(scalar.F32)
	}
	return short
}
