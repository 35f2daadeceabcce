package method

import (
	"github.com/ballsample/ballsample/fredholm"
	"github.com/ballsample/ballsample/pfaffian"
	"github.com/ballsample/ballsample/spectrum"
	"github.com/ballsample/ballsample/zrecursion"
)

var (
	zrecursionMethod = recursionMethod("zrecursion", "", zrecursion.Open)
	pfaffianMethod   = recursionMethod("pfaffian", "zrecursion's draws, faster", pfaffian.Open)
	fredholmMethod   = recursionMethod("fredholm", "the same draws, and far faster for a large matrix",
		fredholm.Open, pfaffian.Open)
)

func recursionMethod(name, label string, forms ...spectrum.Opener) *Method {
	return &Method{
		Name: name, Label: label, Uses: Sample | Sigma | Compare | Precision, Digits: true, Recursion: true, forms: forms,
	}
}

// unnamedRecursion is the method of a job that needs the recursion and names no form of it. It gives
// what the first form that takes the size would give, by whichever is fastest.
func (j Job) unnamedRecursion() *Method {
	fixedPrecision := j.Use == Precision || j.Prec > 0 // which studies the rounding of the polynomials
	switch {
	case fixedPrecision && j.Rank() <= zrecursion.MaxRank:
		return recursionMethod("zrecursion", "", zrecursion.Open, pfaffian.Open, fredholm.Open)
	case j.Values() <= pfaffian.MaxRank:
		return recursionMethod("pfaffian", "", pfaffian.Open, fredholm.Open)
	}
	return fredholmMethod
}
