package uniformity

import (
	"context"
	"math"
	"math/bits"

	"github.com/ballsample/ballsample/internal/dense"
	"github.com/ballsample/ballsample/internal/ensemble"
	"github.com/ballsample/ballsample/internal/job/limits"
	"github.com/ballsample/ballsample/internal/job/parallel"
	"github.com/ballsample/ballsample/internal/job/progress"
)

const (
	// fullSpectrumRank is the largest n at which all singular values are computed.
	fullSpectrumRank = 128
	// rankedDraws is the most draws whose singular values are compared with exact ones.
	rankedDraws = 200_000
	// A matrix is shrunk until its entries are at most farOutside times the radius, so that nothing overflows.
	farOutside = 1e30
)

// A surveyed sample holds what the tests need to know about the matrices, each taken as
// a wide n×m matrix Δ on the unit ball. A complex one is held as package ensemble holds
// it: each row's real part, and then its imaginary part.
type surveyed struct {
	Config
	n, m, count int
	parts       int // reals in an entry
	data        []float64
	rounding    roundingModel
	seed        uint64 // of the tests' own random numbers
	*tally
	// squares holds the σ² of the first draws, rising, if n is at most fullSpectrumRank.
	squares []float64
	normals []float64 // the Gaussianized draws
	hashes  []uint64  // of the draws, up to sign
}

func survey(ctx context.Context, data []float64, c Config) (*surveyed, error) {
	s := &surveyed{
		Config: c,
		n:      min(c.Rows, c.Cols),
		m:      max(c.Rows, c.Cols),
		parts:  1,
		data:   data,
		seed:   seedFrom(data),
	}
	if c.Complex {
		s.parts = 2
	}
	s.count = len(data) / s.length()
	spec := ensemble.Spec{Rows: s.n, Cols: s.m, Complex: c.Complex}
	work := spec.WorkBytes(ensemble.Spectrum, 8, c.Workers)*1.5 + 2*tallyBytes(s.m) + tableBytes
	ranked := 0
	if s.n <= fullSpectrumRank {
		ranked = min(s.count, rankedDraws)
	}
	const longerBatches = 8 // to hide the merging of tallies
	plan := parallel.NewPlan(s.count, c.Workers, (3*spec.Nanos(ensemble.Uniform)+2000*float64(s.n))/longerBatches, work)
	err := limits.Memory(8*float64(len(data)+s.count+ranked*s.n) + rankingBytes(ranked) + float64(
		plan.Lanes)*work)
	if err != nil {
		return nil, err
	}
	s.rounding, s.tally = newRoundingModel(data, c), s.newTally()
	s.squares, s.normals, s.hashes = make([]float64, ranked*s.n), dense.Alloc[float64](len(data)), make([]uint64,
		s.count)
	lanes := make([]*surveyor, plan.Lanes)
	for i := range lanes {
		lanes[i] = newSurveyor(s, plan.Inner)
	}
	rows := float64(s.parts * s.n)
	flops := rows * rows * (3*float64(s.m) + 4*rows/3)
	return s, plan.Run(ctx, func(ctx context.Context, lane, start, size int) error {
		ctx = progress.Scale(ctx, 1/flops)
		for draw := start; draw < start+size; draw++ {
			if err := lanes[lane].measure(ctx, draw); err != nil {
				return err
			}
		}
		return nil
	}, func(lane, _ int) error { // in order, so that no sum depends on the workers
		s.drain(lanes[lane].batch)
		return nil
	})
}

// length returns the reals in a matrix.
func (s *surveyed) length() int { return s.parts * s.n * s.m }

// order returns that of the Haar matrix whose corner Δ is.
func (s *surveyed) order() float64 { return float64(s.n + s.m + 2 - s.parts) }

func (s *surveyed) normal(draw int) dense.Matrix[float64] {
	return dense.RowMajor(s.parts*s.n, s.m, s.normals[draw*s.length():][:s.length()])
}

// seedFrom hashes the sample. A fixed seed would be unlucky for every sample of some
// size, and a fresh one would make the verdict vary between runs. Where there are
// enough of them it takes only signs, which survive saving with fewer digits.
func seedFrom(data []float64) uint64 {
	const signs = 64
	var seed uint64
	for _, x := range data[:min(len(data), signs)] {
		word := math.Float64bits(x)
		if len(data) >= signs {
			word >>= 63
		}
		seed = bits.RotateLeft64(seed, 1) ^ word
	}
	return seed
}
