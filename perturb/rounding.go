package perturb

import (
	"context"
	"encoding/binary"
	"io"
	"math"

	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/num/scalar"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/perturb/noise"
)

// maxRounding is the largest expected rounding that a matrix may have, relative to its noise, in the Frobenius norm.
const maxRounding = 0.1

// floatBits has the widths of each type's exponent and fraction.
var floatBits = map[scalar.Type]struct{ exponent, fraction int }{
	scalar.F64: {11, 52}, scalar.F32: {8, 23}, scalar.F16: {5, 10}, scalar.BF16: {8, 7},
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
				"Use a larger radius, or accept that with %v", t.out, b.rho(), 100*rounding, fault.Setting("DType").Set(DTypeKeep))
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
	in, out := floatBits[b.tensor.scalar()], floatBits[b.tensor.out]
	sigma, bias := b.rho()*b.noiseRMS(p.config.Method), 1<<(in.exponent-1)-1
	total := 0.0
	err := p.eachChunk(ctx, b, func(c *chunk) error {
		counts, squares := countExponents(c.in), 0.0
		if counts[len(counts)-1] > 0 {
			return c.decode() // which refuses the NaN or the infinity
		}
		for exponent, count := range counts {
			if count > 0 {
				u := math.Ldexp(1, max(exponent, 1)-bias-out.fraction) // subnormals are spaced as the least normals are
				squares += float64(count) * min(1, (u/sigma)*(u/sigma)/12)
			}
		}
		c.rms = math.Sqrt(squares / float64(b.entries))
		return nil
	}, func(c *chunk) error {
		total = math.Hypot(total, c.rms)
		return nil
	})
	return total, err
}

// countExponents counts the values by their stored exponents, which follow the sign in their top 16 bits.
func countExponents(v noise.Values) []int32 {
	size, width := v.Type.Size(), floatBits[v.Type].exponent
	counts := make([]int32, 1<<width)
	for top := size - 2; top < len(v.Data); top += size {
		counts[binary.LittleEndian.Uint16(v.Data[top:])<<1>>(16-width)]++
	}
	return counts
}

// widen has a 16-bit tensor stored as F32, and reports whether that changed anything.
func (t *tensor) widen() bool {
	short := t.out.Size() < scalar.F32.Size()
	if short {
		t.out, t.StoredType = scalar.F32, string(scalar.F32)
	}
	return short
}

// adviseWidening adds to an overflow at a radius that F32 would hold the result, if the tensor is a file's F16.
func (t *tensor) adviseWidening(overflow error, radius float64) error {
	if t.out != scalar.F16 || t.path == "" || radius*rng.LargestNormal > scalar.F32.Max() {
		return overflow
	}
	return limits.Advise(overflow, fault.Textf("use %v", fault.Setting("DType").Set(DTypeF32)))
}
