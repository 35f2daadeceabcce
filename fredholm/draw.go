package fredholm

import (
	"gonum.org/v1/gonum/stat/distuv"

	"context"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/sliced"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/spectrum"
)

// Open is the [spectrum.Opener] of the recursion in an orthonormal basis. At a fixed precision of 53 bits it works
// in float64.
func Open(Config) (spectrum.Form, error) {
	return spectrum.Form{
		Name: "fredholm", Recursion: true, Uniforms: true,
		Solve: solve, Unchecked: unchecked, Fill: fill, Cost: cost,
	}, nil
}

func solve(ctx context.Context, request spectrum.Draw, bits uint) ([]*big.Float, error) {
	d := newDraw(request).withUniforms()
	return d.verified(ctx, bits, d.firstPrec(spectrum.Goal{Bits: bits}), judgeBits(bits))
}

func fill(ctx context.Context, request spectrum.Draw, dst []float64) error {
	const digits = 10 // one more than Tolerance has
	d := newDraw(request).withUniforms()
	sigma, err := d.verified(ctx, ziv.Bits(digits), d.firstPrec(spectrum.Goal{Mode: spectrum.Filling}), judgeFloats)
	copy(dst, bigmath.Float64s(sigma))
	return err
}

func unchecked(ctx context.Context, request spectrum.Draw, prec uint) ([]*big.Float, error) {
	p, err := newDraw(request).newProblem(ctx, prec)
	if err != nil {
		return nil, err
	}
	sigma, err := p.run(ctx, p.layout(0), prec, p.Workers)
	for _, value := range sigma {
		value.SetPrec(prec)
	}
	return sigma, err
}

// A draw is a request, with how far it is from a likely one.
type draw struct {
	spectrum.Draw
	spacing spacing
	drift   float64 // by how many values the given ones lie below where they are expected
	rarity  float64 // the bits that are lost to unlikely uniforms, or to given values that are close or far apart
}

func newDraw(request spectrum.Draw) *draw {
	d := &draw{Draw: request, spacing: newSpacing(request.N, request.M-request.N+1)}
	for i := 1; i < len(d.Given); i++ {
		ratio := new(big.Rat).Quo(d.Given[i], d.Given[0])
		rounded, _ := ratio.Float64()
		d.drift = max(d.drift, d.spacing.depth(rounded)-float64(i))
		gap := bigmath.OneMinus(ratio.Quo(d.Given[i], d.Given[i-1]))
		const usualDrop = 2 // bits; each one more is lost twice by each function that must reach below it
		grading := 2 * float64(d.N-i) * (-bigmath.Log2Rat(ratio) - usualDrop)
		d.rarity = max(d.rarity, -bigmath.Log2Rat(gap)-math.Log2(float64(d.N)*float64(d.M)), grading)
	}
	return d
}

// withUniforms takes account of the uniforms too.
func (d *draw) withUniforms() *draw {
	var scores []float64
	for i := max(1, len(d.Given)); i < d.Top; i++ {
		const roughBits = 8
		u := d.Uniform(i, roughBits)
		d.rarity = max(d.rarity, -bigmath.Log2(bigmath.Tail(u)))
		rounded, _ := u.Float64()
		scores = append(scores, distuv.UnitNormal.Quantile(min(max(rounded, 0.001), 0.999)))
	}
	d.rarity = max(d.rarity, leaning(scores))
	return d
}

// leaning returns −log₂ of the Gaussian tail bound for the least likely sum of 1, 2, 4, … adjacent normal scores.
// Uniforms that lean
// one way carry the values far from where they are expected. It overwrites the scores.
func leaning(scores []float64) (bits float64) {
	for length := 1.0; len(scores) > 0; length *= 2 {
		for i, sum := range scores {
			bits = max(bits, sum*sum/(2*length*math.Ln2))
			if i%2 == 1 {
				scores[i/2] = scores[i-1] + sum
			}
		}
		scores = scores[:len(scores)/2]
	}
	return bits
}

// extraLoss is a rough fit to the bits that a draw loses to being unlikely.
func (d *draw) extraLoss() float64 {
	const perValue = 8
	return min(d.rarity+perValue*max(0, d.drift-1), limits.WorkingBits)
}

// firstPrec returns the working precision to try first.
func (d *draw) firstPrec(goal spectrum.Goal) uint {
	const (
		usualLoss = 14 // besides log₂ n
		leastLeft = 40 // bits that a float64 result needs after the loss: ten more than Tolerance
	)
	loss := usualLoss + math.Log2(float64(d.N)) + d.extraLoss()
	switch {
	case goal.Mode == spectrum.Unchecked:
		return goal.Bits
	case goal.Mode == spectrum.Solving:
		return max(goal.Bits+uint(loss), sliced.Float64+1)
	case loss > sliced.Float64-1: // then two runs in float64 might agree for want of any bits at all
		return uint(loss) + leastLeft
	}
	return sliced.Float64
}
