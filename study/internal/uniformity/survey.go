package uniformity

import (
	"context"
	"math"
	"math/bits"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/ensemble"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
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
	squares   []float64
	normals   []float64 // the Gaussianized draws
	isOutside []bool    // for each draw
	twins     twins
}

// A measurer adds one draw at a time to a tally of its own, and Gaussianizes it.
type measurer interface {
	measure(ctx context.Context, draw int) error
	measured() *tally
}

func survey(ctx context.Context, data []float64, c Config) (*surveyed, error) {
	s := &surveyed{
		Config: c,
		n:      min(c.Rows, c.Cols),
		m:      max(c.Rows, c.Cols),
		parts:  1,
		data:   data,
		seed:   seedFrom(data) + c.block,
	}
	if c.Complex {
		s.parts = 2
	}
	if c.selfAdjoint {
		s.m = s.n + 2 - s.parts
	}
	s.count = len(data) / (s.parts * c.Rows * c.Cols)
	nanos, work, ranked := s.cost()
	const longerBatches = 8 // to hide the merging of tallies
	plan := parallel.NewPlan(s.count, c.Workers, nanos/longerBatches, work)
	kept := 8*float64(s.count*s.length()+s.count+ranked*s.n) + rankingBytes(ranked)
	if err := limits.Memory(kept + float64(plan.Lanes)*work); err != nil {
		return nil, err
	}
	s.rounding = newRoundingModel(data, c)
	s.tally = s.newTally()
	s.squares = make([]float64, ranked*s.n)
	s.normals = dense.Alloc[float64](s.count * s.length())
	s.isOutside = make([]bool, s.count)
	s.twins = twins{hashes: make([]uint64, s.count), logChance: s.rounding.logCellShare(s.volume())}

	lanes := make([]measurer, plan.Lanes)
	for i := range lanes {
		switch {
		case c.Norm != nil:
			lanes[i] = newNormSurveyor(s)
		case c.selfAdjoint:
			lanes[i] = newSelfAdjointSurveyor(s, plan.Inner)
		default:
			lanes[i] = newSurveyor(s, plan.Inner)
		}
	}
	if c.Norm == nil { // its linear algebra reports flops
		rows := float64(s.parts * s.n)
		ctx = progress.Scale(ctx, 1/(rows*rows*(3*float64(s.m)+4*rows/3)))
	}
	return s, plan.Run(ctx, func(ctx context.Context, lane, start, size int) error {
		for draw := start; draw < start+size; draw++ {
			s.twins.hashes[draw] = hashUpToSign(s.stored(draw))
			if err := lanes[lane].measure(ctx, draw); err != nil {
				return err
			}
		}
		return nil
	}, func(lane, _ int) error { // in order, so that no sum depends on the workers
		s.drain(lanes[lane].measured())
		return nil
	})
}

// cost returns the time for a draw, the memory for a lane, and how many draws keep their singular values.
func (s *surveyed) cost() (nanos, bytes float64, ranked int) {
	bytes = 2*tallyBytes(s.m) + tableBytes
	if s.Norm != nil {
		return 300 + 60*float64(s.length()), bytes + 16*float64(s.length()), 0
	}
	if s.n <= fullSpectrumRank {
		ranked = min(s.count, rankedDraws)
	}
	spec := ensemble.Spec{Rows: s.n, Cols: s.m, Complex: s.Complex}
	bytes += 1.5 * spec.WorkBytes(ensemble.Spectrum, 8, s.Workers)
	return 3*spec.Nanos(ensemble.Uniform) + 2000*float64(s.n), bytes, ranked
}

func (s *surveyed) stored(draw int) []float64 {
	length := s.parts * s.Rows * s.Cols
	return s.data[draw*length:][:length]
}

// length returns the reals in Δ.
func (s *surveyed) length() int { return s.parts * s.n * s.m }

// order returns that of the Haar matrix whose corner Δ is.
func (s *surveyed) order() float64 { return float64(s.n + s.m + 2 - s.parts) }

func (s *surveyed) normal(draw int) dense.Matrix[float64] {
	return dense.RowMajor(s.parts*s.n, s.m, s.normals[draw*s.length():][:s.length()])
}

// widen stores a matrix in a, wide and in units of the radius. One that is so far outside the
// ball that it could overflow is also divided by the factor that widen returns.
func (s *surveyed) widen(a dense.Matrix[float64], stored []float64) (shrunk float64) {
	scale, shrunk := s.safeScale(stored)
	switch {
	case s.Rows > s.Cols:
		dense.Copy(a, dense.RowMajor(s.m, a.Rows, stored).T(), scale)
	case s.Complex:
		for i := range s.n {
			dense.Copy(a.Block(2*i, 0, 2, s.m), dense.RowMajor(s.m, 2, stored[2*i*s.m:]).T(), scale)
		}
	default:
		floats.ScaleTo(a.Data, scale, stored)
	}
	return shrunk
}

// safeScale returns the factor that brings a matrix to units of the radius, divided by shrunk.
func (s *surveyed) safeScale(stored []float64) (scale, shrunk float64) {
	largest := floats.Norm(stored, math.Inf(1))
	if largest*(1/s.Radius) > farOutside {
		return farOutside / largest, largest / farOutside / s.Radius
	}
	return 1 / s.Radius, 1
}

// errFarOutside reports a norm that no float64 can hold.
func errFarOutside(draw int) error {
	return fault.Invalidf("the norm of matrix %d is over 1e308 times the radius: check %v", draw+1, fault.Setting("Radius"))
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
