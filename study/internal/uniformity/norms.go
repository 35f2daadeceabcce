package uniformity

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/num/sets"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// A normSurveyor is the measurer for the other norms. A line is the entries that share one ℓp ball:
// a row, a column, or the whole matrix.
//
// It undoes the way in which such balls are sampled. Let a line x have d entries of β reals each, and
// let R be a fresh Gamma(βd/p + 1) variate. Then x is uniform on its ball if, and only if, the R·|xⱼ|ᵖ
// are independent Gamma(β/p) variates, with uniform signs or phases. Replacing each modulus by that of
// a normal of the same rank gives a Gaussianized draw, and the tests of the spectral ball take over.
type normSurveyor struct {
	recorder
	key                      rng.Key
	topScores, modulusScores scoreTable
	moduli, errors           []float64 // of one line, in units of the radius
}

func newNormSurveyor(s *surveyed) *normSurveyor {
	lines, length := s.lines()
	dimensions := float64(s.parts * length) // the norm to this power is uniform
	topScore := func(x float64) float64 { return betaScore(dimensions, 1, x) }
	v := &normSurveyor{
		recorder:  s.newRecorder(),
		key:       rng.NewKey(s.seed, ""),
		topScores: tabulate(topScore, s.count*lines >= tableDraws),
		moduli:    make([]float64, length),
		errors:    make([]float64, length),
	}
	v.modulusScores = tabulate(v.exactScore, len(s.data) >= tableDraws)
	return v
}

// lines returns how many a matrix has, and their length.
func (s *surveyed) lines() (lines, length int) {
	switch s.Norm.Over {
	case sets.EachRow:
		return s.Rows, s.Cols
	case sets.EachColumn:
		return s.Cols, s.Rows
	}
	return 1, s.Rows * s.Cols
}

// line returns the part of a wide matrix that holds line k.
func (v *normSurveyor) line(a dense.Matrix[float64], k int) dense.Matrix[float64] {
	transposed := v.Rows > v.Cols
	switch {
	case v.Norm.Over == sets.Whole:
		return a
	case (v.Norm.Over == sets.EachRow) != transposed:
		return a.Block(v.parts*k, 0, v.parts, a.Cols)
	}
	return a.Block(0, k, a.Rows, 1)
}

func (v *normSurveyor) measure(ctx context.Context, draw int) error {
	a := v.normal(draw)
	shrunk := v.widen(a, v.stored(draw))
	stream := v.key.Stream(uint64(draw), rng.Check, 0)
	lines, length := v.lines()
	squaredSlack := 0.0
	for k := 0; k < lines && !interrupted(ctx, length); k++ {
		line := v.line(a, k)
		allowance := v.takeModuli(line)
		norm := shrunk * v.Norm.Of(v.moduli)
		if err := v.addNorm(draw, norm, allowance); err != nil {
			return err
		}
		v.batch.top.add(v.topScores.scores(around(norm, allowance)))
		v.isOutside[draw] = v.isOutside[draw] || norm > 1+allowance

		r := stream.Gamma(float64(v.parts*length)/v.Norm.P + 1)
		squaredSlack += v.gaussianize(ctx, line, math.Pow(r, 1/v.Norm.P))
	}
	v.addGaussianized(ctx, a, math.Sqrt(squaredSlack/float64(lines*length)))
	progress.Add(ctx, 1)
	return ctx.Err()
}

// takeModuli sets the moduli of a line and bounds their errors. It returns a bound on the norm of those.
func (v *normSurveyor) takeModuli(line dense.Matrix[float64]) (allowance float64) {
	var sum, largest float64
	k := 0
	for i := 0; i < line.Rows; i += v.parts {
		for j, re := range line.Row(i) {
			modulus, bound := math.Abs(re), v.rounding.entry(re*v.Radius)
			if v.Complex {
				im := line.At(i+1, j)
				modulus = math.Sqrt(re*re + im*im)
				bound += v.rounding.entry(im * v.Radius)
			}
			v.moduli[k], v.errors[k] = modulus, bound+v.rounding.arithmetic*modulus
			sum += bound
			if bound > largest {
				largest = bound
			}
			k++
		}
	}
	if v.Norm.P == 1 || sum == 0 {
		return sum + v.rounding.arithmetic
	}
	return largest*math.Pow(sum/largest, 1/v.Norm.P) + v.rounding.arithmetic // by Hölder's inequality
}

// gaussianize replaces the entries of a line by their scores, given R^(1/p). It returns the sum of the
// squares of their possible errors.
//
// Each gets the least score that rounding allows. The greatest may be infinite, at the edge of the ball.
func (v *normSurveyor) gaussianize(
	ctx context.Context, line dense.Matrix[float64], scale float64,
) (squaredSlack float64) {
	const negligible = 1e-10 // an error this small moves no score that a sample could show
	k := 0
	for i := 0; i < line.Rows && !interrupted(ctx, line.Cols); i += v.parts {
		for j := range line.Cols {
			modulus, bound := v.moduli[k], v.errors[k]
			k++
			least := v.score(scale * max(0, modulus-bound))
			slack := 0.0
			if bound > negligible*modulus {
				most := v.score(scale * (modulus + bound))
				slack = most - least
				if v.Complex || bound > modulus { // the direction is in doubt too
					slack += most * min(1, bound/modulus)
				}
			}
			squaredSlack += min(slack*slack, 1+least*least)
			for part := range v.parts {
				entry := &line.Row(i + part)[j]
				if modulus > 0 {
					*entry *= least / modulus
				}
				v.batch.entries.all.add(around(*entry, slack))
			}
		}
	}
	return squaredSlack
}

// score returns the modulus of the normal whose rank is that of y = R^(1/p)·|x|.
func (v *normSurveyor) score(y float64) float64 {
	switch {
	case v.Norm.P == 2:
		return min(math.Sqrt2*y, maxScore)
	case math.IsInf(v.Norm.P, 1):
		return v.modulusScores.score(y)
	}
	return v.modulusScores.score(y / (1 + y))
}

// exactScore is score, for an argument that has been brought into [0, 1].
func (v *normSurveyor) exactScore(x float64) float64 {
	beta, p := float64(v.parts), v.Norm.P
	y := x
	if !math.IsInf(p, 1) {
		y = x / (1 - x)
	}
	const tiny, huge = 1e-17, 50
	rank := 1.0
	g := math.Pow(y, p)
	if g < tiny { // where it may have underflowed
		rank = math.Pow(y, beta) / math.Gamma(1+beta/p)
	} else if g < huge && !math.IsInf(p, 1) {
		rank = mathext.GammaIncReg(beta/p, g)
	}
	rank = min(rank, 1)
	if v.Complex {
		return min(math.Sqrt(-2*math.Log1p(-rank)), maxScore)
	}
	return min(math.Sqrt2*math.Erfinv(rank), maxScore)
}

// testNorms tests the norm of each line.
func (s *surveyed) testNorms(_ context.Context, r *Result) error {
	name := map[sets.Grouping]string{
		sets.Whole: "norm of each draw", sets.EachRow: "norm of each row", sets.EachColumn: "norm of each column",
	}[s.Norm.Over]
	r.add(GroupNorms, name, s.top.p())
	r.QQ = append(r.QQ, s.top.qq(name))
	return nil
}
