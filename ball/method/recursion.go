package method

import (
	"context"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/fredholm"
	"github.com/ballsample/ballsample/pfaffian"
	"github.com/ballsample/ballsample/spectrum"
	"github.com/ballsample/ballsample/zrecursion"
)

// The forms of a draw of singular values.
var (
	zrecursionForm = spectrum.OpenerOf(new(zrecursion.Sampler))
	pfaffianForm   = spectrum.OpenerOf(new(pfaffian.Sampler))
	fredholmForm   = spectrum.OpenerOf(new(fredholm.Sampler))
)

var zrecursionMethod = recursionMethod("zrecursion", "", Habits{
	Weight: func(n float64) float64 { return 5e4*n + 40*math.Pow(n, 5) },
	Loss:   func(n float64) float64 { return n * n / 3 },
	Bits:   []int{53, 128, 256, 512, 1024},
}, zrecursionForm)

var pfaffianMethod = recursionMethod("pfaffian", "zrecursion's draws, faster", Habits{
	Weight: func(n float64) float64 { return 5e4*n + math.Pow(n, 4)*(15+n/20) },
	Loss:   func(n float64) float64 { return 13 * n },
	Bits:   []int{53, 128, 256, 512, 1024},
}, pfaffianForm)

var fredholmMethod = recursionMethod("fredholm", "the same draws, and far faster for a large matrix", Habits{
	Weight: func(n float64) float64 { return 8e5*n + 0.3*n*n*n },
	Loss:   func(n float64) float64 { return 24 + math.Log2(n) },
	Bits:   []int{53, 128}, // it loses little, and slows steeply with the bits
}, fredholmForm, pfaffianForm)

func recursionMethod(name, label string, habits Habits, forms ...spectrum.Opener) *Method {
	return &Method{
		Name: name, Label: label, Uses: Sample | Sigma | Compare | Precision, Digits: true, Uniforms: true, Given: true,
		Habits: habits, forms: forms,
	}
}

// unnamedRecursion is the method for a request that needs the recursion and names no form of it. It gives
// what the first form that takes the size would give, by whichever is fastest.
func unnamedRecursion(use Use, r *spectrum.Request) *Method {
	fixedPrecision := use == Precision || r.Prec > 0 // which studies the rounding of the polynomials
	var m Method
	switch {
	case fixedPrecision && r.Rank() <= zrecursion.MaxRank:
		m = *zrecursionMethod
		m.forms = []spectrum.Opener{zrecursionForm, pfaffianForm, fredholmForm}
	case r.Values() <= pfaffian.MaxRank:
		m = *pfaffianMethod
		m.forms = []spectrum.Opener{pfaffianForm, fredholmForm}
	default:
		m = *fredholmMethod
	}
	return &m
}

// A Recursion gives a driver the methods of a form's Sampler.
type Recursion struct{ *spectrum.Driver }

// Sample returns a draw to so many digits.
func (r Recursion) Sample(ctx context.Context, q zrecursion.Request, digits int) ([]*big.Float, error) {
	return r.With(q.Given, q.Uniforms).Digits(ctx, q.Draw, digits)
}

// SampleAt returns a draw at a fixed precision.
func (r Recursion) SampleAt(ctx context.Context, q zrecursion.Request, prec int) ([]*big.Float, error) {
	return r.With(q.Given, q.Uniforms).Unchecked(ctx, q.Draw, prec)
}
