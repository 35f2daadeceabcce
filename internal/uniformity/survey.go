package uniformity

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/ballsample/ballsample/internal/dense"
	"github.com/ballsample/ballsample/internal/ensemble"
	"github.com/ballsample/ballsample/internal/job/limits"
	"github.com/ballsample/ballsample/internal/job/parallel"
	"github.com/ballsample/ballsample/internal/job/progress"
)

const (
	// fullSpectrumRank is the largest n at which all singular values are computed.
	fullSpectrumRank = 128
	// Entries are clipped at farOutside times the radius, so that nothing overflows.
	farOutside = 1e30
)

// A surveyed sample holds what the tests need to know about each matrix, taken as
// a wide n×m matrix Δ on the unit ball.
type surveyed struct {
	Config
	n, m     int
	data     []float64
	rounding roundingModel
	seed     uint64 // of the tests' own random numbers
	draws    []drawFacts
	// pivots holds n values for each draw, from the Cholesky factors of ΔΔᵀ and I − ΔΔᵀ.
	pivots [2][]interval
	// squares holds each draw's σ², rising, if n is at most fullSpectrumRank.
	squares []float64
	// normals holds the Gaussianized draws.
	normals []float64
}

type drawFacts struct {
	slack
	outside         bool
	norm, frobenius float64
	determinantSign int8 // 0 if unknown
}

func survey(ctx context.Context, data []float64, c Config) (*surveyed, error) {
	n, m := min(c.Rows, c.Cols), max(c.Rows, c.Cols)
	count := len(data) / (n * m)
	spec := ensemble.Spec{Rows: n, Cols: m}
	work := spec.WorkBytes(ensemble.Spectrum, 8, c.Workers) * 1.5
	plan := parallel.NewPlan(count, c.Workers, 3*spec.Nanos(ensemble.Uniform)+2000*float64(n), work)
	if err := limits.Memory(8*float64(len(data)) + float64(count)*float64(100+40*n) + float64(plan.Lanes)*work); err != nil {
		return nil, err
	}
	s := &surveyed{
		Config: c, n: n, m: m, data: data, rounding: newRoundingModel(data, c), seed: seedFrom(data),
		draws: make([]drawFacts, count), normals: dense.Alloc[float64](len(data)),
		pivots: [2][]interval{make([]interval, count*n), make([]interval, count*n)},
	}
	if n <= fullSpectrumRank {
		s.squares = make([]float64, count*n)
	}
	lanes := make([]surveyor, plan.Lanes)
	for i := range lanes {
		lanes[i] = surveyor{surveyed: s, workers: plan.Inner, engine: dense.NewEngine[float64](plan.Inner), work: ensemble.NewWorkspace(plan.Inner)}
	}
	flops := float64(n) * float64(n) * (3*float64(m) + 4*float64(n)/3)
	return s, plan.Run(ctx, func(ctx context.Context, lane, start, size int) error {
		ctx = progress.Scale(ctx, 1/flops)
		for draw := start; draw < start+size; draw++ {
			if err := lanes[lane].measure(ctx, draw); err != nil {
				return err
			}
		}
		return nil
	}, func(int, int) error { return nil })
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

func (s *surveyed) stored(draw int) dense.Matrix[float64] {
	return dense.RowMajor(s.Rows, s.Cols, s.data[draw*s.n*s.m:][:s.n*s.m])
}

func (s *surveyed) normal(draw int) dense.Matrix[float64] {
	return dense.RowMajor(s.n, s.m, s.normals[draw*s.n*s.m:][:s.n*s.m])
}

// A surveyor measures one matrix at a time.
type surveyor struct {
	*surveyed
	workers               int
	engine                *dense.Engine[float64]
	work                  *ensemble.Workspace
	gram, factor, scratch dense.Buffer[float64]
}

func (v *surveyor) measure(ctx context.Context, draw int) error {
	d, stored, a := &v.draws[draw], v.stored(draw), v.normal(draw)
	d.slack = v.rounding.slack(stored)
	if v.Rows > v.Cols {
		stored = stored.T()
	}
	dense.Copy(a, stored, 1/v.Radius)
	for k, x := range a.Data {
		a.Data[k] = max(-farOutside, min(x, farOutside))
	}
	gram := v.gram.ZeroMatrix(v.n, v.n)
	if err := dense.Gram(ctx, v.engine, gram, a, 1); err != nil {
		return err
	}
	for i := range v.n {
		d.frobenius += gram.At(i, i)
	}
	factor, err := v.bracketPivots(ctx, gram, draw)
	if err != nil {
		return err
	}
	if err := v.measureNorm(ctx, draw, a, gram, factor); err != nil {
		return err
	}
	if v.n == v.m && v.squares != nil {
		d.determinantSign = v.determinantSign(a)
	}
	return ensemble.Gaussianize(ctx, v.work, a, v.seed, uint64(draw))
}

// bracketPivots factors ΔΔᵀ ± τI and I − ΔΔᵀ ± τI, where τ allows for rounding. Pivots
// grow with the matrix, so these bracket those of the unrounded draw. The last
// factor, which it returns, exists exactly when the matrix may lie in the ball.
func (v *surveyor) bracketPivots(ctx context.Context, gram dense.Matrix[float64], draw int) (dense.Matrix[float64], error) {
	d, factor := &v.draws[draw], v.factor.Matrix(v.n, v.n)
	for family, sign := range []float64{1, -1} {
		for end, shift := range []float64{-d.squaredAllowance(), d.squaredAllowance()} {
			dense.Copy(factor, gram, sign)
			for i := range v.n {
				factor.Row(i)[i] += float64(family) + shift
			}
			factored, err := dense.Cholesky(ctx, v.engine, factor)
			if err != nil {
				return factor, err
			}
			for i := range factored {
				v.pivots[family][draw*v.n+i][end] = min(1, factor.At(i, i)*factor.At(i, i))
			}
			d.outside = factored < v.n
		}
	}
	return factor, nil
}

// measureNorm finds σ₁, and all of σ for a small matrix. It spoils gram.
func (v *surveyor) measureNorm(ctx context.Context, draw int, a, gram, factor dense.Matrix[float64]) (err error) {
	d, n := &v.draws[draw], v.n
	switch {
	case v.squares != nil:
		values, scratch := v.squares[draw*n:][:n], v.scratch.Take(40*n)
		offDiagonal, reflectors, work := scratch[:n], scratch[n:2*n], scratch[2*n:]
		gonum.Implementation{}.Dsytrd(blas.Lower, n, gram.Data, gram.RowStride, values, offDiagonal, reflectors, work, len(work))
		err = dense.TridiagonalEigenvalues(values, offDiagonal)
		d.norm = math.Sqrt(max(0, values[n-1]))
	case d.outside:
		d.norm, err = dense.SpectralNorm(ctx, v.workers, a)
	default:
		// The top of the spectrum is crowded, and inverting about 1 spreads it out.
		l := blas64.Triangular{Uplo: blas.Lower, Diag: blas.NonUnit, N: n, Stride: factor.RowStride, Data: factor.Data}
		var top float64
		top, err = dense.TopEigenvalue(ctx, n, func(dst, x []float64) {
			copy(dst, x)
			blas64.Trsv(blas.NoTrans, l, blas64.Vector{N: n, Inc: 1, Data: dst})
			blas64.Trsv(blas.Trans, l, blas64.Vector{N: n, Inc: 1, Data: dst})
		})
		d.norm = math.Sqrt(max(0, 1+d.squaredAllowance()-1/top))
	}
	return err
}

func (v *surveyor) determinantSign(a dense.Matrix[float64]) int8 {
	lu, swaps := blas64.General{Rows: v.n, Cols: v.n, Stride: v.n, Data: slices.Clone(a.Data)}, make([]int, v.n)
	if !lapack64.Getrf(lu, swaps) {
		return 0
	}
	sign := int8(1)
	for i, row := range swaps {
		if (row != i) != (lu.Data[i*v.n+i] < 0) {
			sign = -sign
		}
	}
	return sign
}
