package marginal

import (
	"context"
	"math"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/marginal/internal/roots"
)

// A Curve is a law at enough points for a plot, and to a plot's accuracy. The points rise, and leave out about
// a thousandth of the probability on each side.
type Curve struct {
	Gap     []float64 // 1 − s/radius, which a float64 holds finely enough for the narrowest law
	CDF     []float64
	Density []float64 // of s/radius
}

const curveTail, curveBits = 1e-3, 40

// Curves returns that of each law.
func (g *Group) Curves(ctx context.Context) ([]Curve, error) {
	return byBands(ctx, g, curveBits, band.curvesPlan, curvesOf)
}

func (b band) curvePoints() int {
	const least, forEachValue, mostRipples = 100, 8, 50 // more ripples than that are too faint to see
	if b[0].index == Any {
		return 3*least + forEachValue*min(b[0].ball.N, mostRipples)
	}
	return least + forEachValue*b.span()
}

func (b band) curvesPlan() ziv.Plan {
	middle := b[len(b)/2]
	return middle.plan(middle.median(), curveBits, b.curvePoints())
}

func curvesOf(ctx context.Context, b band) ([]Curve, error) {
	const tolerance = 0.1 // of a tail's logit
	first, count := b[0], b.curvePoints()
	low, high, err := b.ends(progress.Scale(ctx, searchShare), -math.Log(curveTail), tolerance)
	if err != nil {
		return nil, err
	}
	widest, narrowest := rootOfGap(low), rootOfGap(high) // in which the values are about evenly spaced
	gaps, points := make([]float64, count), make([][]roots.Point, count)
	ctx = progress.Scale(ctx, (1-searchShare)/float64(count))
	err = parallel.Try(ctx, first.ball.Workers, count, func(ctx context.Context, _, k int) (err error) {
		root := widest + (narrowest-widest)*float64(k)/float64(count-1)
		gaps[k] = root * root
		points[k], err = b.at(ctx, bigmath.OneMinus(new(big.Rat).SetFloat64(gaps[k])), curveBits)
		return err
	})
	if err != nil {
		return nil, err
	}
	curves := make([]Curve, len(b))
	for i := range curves {
		c := &curves[i]
		for k, gap := range gaps {
			cdf, _ := points[k][i].CDF.Float64()
			density, _ := points[k][i].Density.Float64()
			if cdf < curveTail { // so that it starts from the last such point
				*c = Curve{}
			}
			c.Gap, c.CDF, c.Density = append(c.Gap, gap), append(c.CDF, cdf), append(c.Density, density)
			if cdf > 1-curveTail {
				break
			}
		}
	}
	return curves, nil
}
