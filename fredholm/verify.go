package fredholm

import (
	"context"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/sliced"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// A criterion returns the result of some runs, and by how many bits they are too far apart.
type criterion func(ctx context.Context, p *problem, draws [][]*big.Float) (sigma []*big.Float, missing float64, err error)

// verified raises the precision from start until the criterion is met. Each value is solved for to so many bits.
func (d *draw) verified(ctx context.Context, bits, start uint, judge criterion) ([]*big.Float, error) {
	try := func(ctx context.Context, prec uint) ([]*big.Float, float64, error) {
		p, err := d.newProblem(ctx, prec)
		if err != nil {
			return nil, 0, err
		}
		const spareBits = 8 // so that the runs differ by their rounding, and not by where Newton's method stopped
		draws, err := p.runTwice(ctx, 0, bits+spareBits+prec-start)
		if err != nil {
			return nil, 0, err
		}
		return judge(ctx, p, draws)
	}
	plan := ziv.From(start, func(prec uint) ziv.Plan { return d.costOfRuns(2, prec).Plan(d.Draw) })
	return ziv.Raise(ctx, ziv.Formula[[]*big.Float]{Plan: plan, Try: try})
}

// judgeBits accepts two runs that share so many leading bits in every value.
func judgeBits(bits uint) criterion {
	return func(_ context.Context, _ *problem, draws [][]*big.Float) ([]*big.Float, float64, error) {
		return draws[0], ziv.Missing(draws[0], draws[1], bits), nil
	}
}

// judgeFloats returns the mean of runs that are close enough for [Tolerance].
//
// Their errors mostly lie along one direction, so two may be close by chance, and must be 32 times closer
// than they need to be. Four need only be 3 times closer for the same assurance, and two more runs in float64
// cost a tenth of one with more bits.
func judgeFloats(ctx context.Context, p *problem, draws [][]*big.Float) ([]*big.Float, float64, error) {
	const marginOfTwo, marginOfFour = 5, 1.6 // bits
	mean, excess := meanAndExcess(draws)
	if excess+marginOfTwo <= 0 || excess+marginOfFour > 0 || p.prec != sliced.Float64 {
		return mean, excess + marginOfTwo, nil
	}
	others, err := p.runTwice(progress.Scale(ctx, 0), 2, p.prec)
	if err != nil {
		return nil, 0, err
	}
	mean, excess = meanAndExcess(append(draws, others...))
	return mean, excess + marginOfFour, nil
}

// meanAndExcess returns the mean of some runs, and by how many bits their spread exceeds what is allowed.
// Where values are small or close, Tolerance alone would let through runs that have all gone wrong.
func meanAndExcess(draws [][]*big.Float) (mean []*big.Float, excess float64) {
	const ofValue, ofGap = 16, 4 // bits
	logDistance := func(x, y *big.Float) float64 { return bigmath.Log2(bigmath.New(64).Sub(x, y)) }
	excess = math.Inf(-1)
	for i, first := range draws[0] {
		allowed := min(math.Log2(Tolerance), bigmath.Log2(first)-ofValue)
		if i > 0 {
			allowed = min(allowed, logDistance(draws[0][i-1], first)-ofGap)
		}
		sum := bigmath.New(first.Prec())
		for a, draw := range draws {
			sum.Add(sum, draw[i])
			for _, other := range draws[:a] {
				excess = max(excess, logDistance(draw[i], other[i])-allowed)
			}
		}
		mean = append(mean, sum.Quo(sum, bigmath.Int(int64(len(draws)))))
	}
	return mean, excess
}
