package uniformity

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/internal/sys/parallel"
)

// traits are what the tests of independence take from a block, draw after draw.
type traits struct {
	// symmetric has, for each draw, numbers whose signs are independent and fair if the block is uniform.
	symmetric []float64
	sizes     []float64 // the squared Frobenius norms, less their mean
	signs     []signs   // of its entries, or of a fair share of them
}

func centredSizes(data []float64, count int, radius float64) []float64 {
	sizes, length := make([]float64, count), len(data)/count
	for draw := range sizes {
		for _, x := range data[draw*length:][:length] {
			unit := min(math.Abs(x)/radius, 2) // a block that is far outside has failed already
			sizes[draw] += unit * unit
		}
	}
	floats.AddConst(-floats.Sum(sizes)/float64(count), sizes)
	return sizes
}

// testIndependence tests each pair of blocks for correlated entries, and for correlated sizes, in the same draw
// and in neighbouring ones.
func (s *blockSample) testIndependence(ctx context.Context, r *Result, blocks []blockResult) error {
	if len(blocks) < 2 {
		return nil
	}
	lags := []int{0, 1, -1}[:min(3, 2*s.count-1)]
	pooledLags := lags
	if s.count >= 4*leastSigns { // agreementP then covers the other lags, at less cost
		pooledLags = lags[:1]
	}
	pooledP, signsP, sizesP := ones(len(blocks)), ones(len(blocks)), ones(len(blocks))
	err := parallel.For(ctx, s.Workers, len(blocks), func(_, i int) {
		x := blocks[i].traits
		for _, earlier := range blocks[:i] {
			y := earlier.traits
			pooledP[i] = min(pooledP[i], laggedP(x.symmetric, y.symmetric, s.count, pooledLags))
			sizesP[i] = min(sizesP[i], laggedP(x.sizes, y.sizes, s.count, lags))
			signsP[i] = min(signsP[i], agreementP(x.signs, y.signs))
		}
	})
	pairs := float64(len(blocks)*(len(blocks)-1)) / 2
	entriesP := []float64{pairs * floats.Min(pooledP), pairs * floats.Min(signsP)}
	if s.count < leastSigns {
		entriesP = entriesP[:1]
	}
	r.add(GroupIndependence, "entries of two blocks", entriesP...)
	const enoughToCentre = 30 // with fewer draws, subtracting the mean ties the sizes together
	if s.count >= enoughToCentre {
		r.add(GroupIndependence, "sizes of two blocks", pairs*floats.Min(sizesP))
	}
	return err
}

func ones(count int) []float64 { return slices.Repeat([]float64{1}, count) }

// laggedP is productsP for each draw of x with the draw of y that comes so many later, for each of some lags.
func laggedP(x, y []float64, count int, lags []int) float64 {
	lengthX, lengthY, least := len(x)/count, len(y)/count, 1.0
	for _, lag := range lags {
		draws := count - max(lag, -lag)
		first, second := x[max(0, -lag)*lengthX:][:draws*lengthX], y[max(0, lag)*lengthY:][:draws*lengthY]
		least = min(least, productsP(first, second, draws))
	}
	return least * float64(len(lags))
}

// productsP tests whether the products of corresponding numbers have a mean of zero. x and y hold so many
// draws, and the longer one's last numbers in each go unused. If the signs of the products are fair,
// Hoeffding's bound holds whatever their sizes are, and so whatever the rounding.
func productsP(x, y []float64, count int) float64 {
	lengthX, lengthY := len(x)/count, len(y)/count
	var sum, squares float64
	for draw := range count {
		for k, value := range x[draw*lengthX:][:min(lengthX, lengthY)] {
			product := clip(value) * clip(y[draw*lengthY+k])
			sum += product
			squares += product * product
		}
	}
	if squares == 0 {
		return 1
	}
	return min(1, 2*math.Exp(-sum*sum/(2*squares)))
}
