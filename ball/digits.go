package ball

import (
	"cmp"
	"context"
	"math/big"
	"slices"

	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/ensemble"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/spectrum"
)

// A BigComplex is a complex number of any precision.
type BigComplex struct{ Re, Im *big.Float }

// BigElement is a type of matrix entry of any precision.
type BigElement interface{ *big.Float | BigComplex }

// Digits returns the rows of the draw that [Sampler.Sample] gives in float64, with each entry rounded correctly to so
// many significant digits. Printed to that many, an entry shows just those. The method must not be Gaussian, and the
// ball must be that of full matrices in the spectral norm.
func (s *Sampler) Digits(ctx context.Context, draw uint64, digits int) ([][]*big.Float, error) {
	return bigMatrix[*big.Float](ctx, s, draw, digits)
}

// DigitsComplex is [Sampler.Digits] for the complex ball. Each part of an entry has so many digits.
func (s *Sampler) DigitsComplex(ctx context.Context, draw uint64, digits int) ([][]BigComplex, error) {
	return bigMatrix[BigComplex](ctx, s, draw, digits)
}

func bigMatrix[E BigElement](ctx context.Context, s *Sampler, draw uint64, digits int) ([][]E, error) {
	_, texts, err := decimals[E](ctx, s, draw, digits, false)
	if err != nil {
		return nil, err
	}
	return bigRows[E](texts, s.config.Cols, digits), nil
}

// Factors returns those of a draw U·diag(σ)·Vᴴ, row by row. U and V have k = min(rows, cols) orthonormal columns, and
// are independent and Haar distributed. A complex E selects the complex ball. Direct and Gaussian have no factors.
func Factors[E float64 | complex128](
	ctx context.Context, s *Sampler, draw uint64,
) (u []E, sigma []float64, v []E, _ error) {
	_, isComplex := describe[E]()
	job, err := s.job(isComplex, 0, true)
	if err != nil {
		return nil, nil, nil, err
	}
	factors, err := fillOnce(ctx, job, job.OpenFloats, draw)
	if err != nil {
		return nil, nil, nil, err
	}
	left, sigma, right := ensemble.SplitFactors(job.Spec(), factors)
	return dense.Recast[E](left), slices.Clip(sigma), dense.Recast[E](right), nil
}

// BigFactors is [Factors] to so many digits, as [Sampler.Digits] gives them.
func BigFactors[E BigElement](
	ctx context.Context, s *Sampler, draw uint64, digits int,
) (u [][]E, sigma []*big.Float, v [][]E, _ error) {
	job, texts, err := decimals[E](ctx, s, draw, digits, true)
	if err != nil {
		return nil, nil, nil, err
	}
	left, values, right := ensemble.SplitFactors(job.Spec(), texts)
	k := job.Rank()
	return bigRows[E](left, k, digits), bigRows[*big.Float](values, k, digits)[0], bigRows[E](right, k, digits), nil
}

// job describes the sampler's draws as package method takes them.
func (s *Sampler) job(isComplex bool, digits int, factors bool) (method.Job, error) {
	if s.blocks != nil || s.norm != nil {
		return method.Job{}, method.ErrOtherBall
	}
	c, radius := s.config, new(big.Rat).SetFloat64(s.config.Radius)
	job := method.Job{Use: method.Sample, Method: string(c.Method), Factors: factors, Inputs: s.inputs}
	job.Config = spectrum.Config{
		Rows: c.Rows, Cols: c.Cols, Complex: isComplex, Radius: radius, Seed: c.Seed, Name: c.Name, Workers: c.Workers,
	}
	job.Digits, job.Given = digits, spectrum.OnUnitBall(s.inputs.Given, new(big.Rat).Inv(radius))
	return job, nil
}

func fillOnce[T any](
	ctx context.Context, job method.Job, open func(context.Context) (method.Filler[T], error), draw uint64,
) ([]T, error) {
	fill, err := open(ctx)
	if err != nil {
		return nil, err
	}
	dst := make([]T, job.Len())
	return dst, fill(ctx, dst, draw)
}

func decimals[E BigElement](
	ctx context.Context, s *Sampler, draw uint64, digits int, factors bool,
) (method.Job, []string, error) {
	_, isComplex := any(*new(E)).(BigComplex)
	job, err := s.job(isComplex, digits, factors)
	if err := cmp.Or(err, limits.Accuracy(digits)); err != nil {
		return job, nil, err
	}
	texts, err := fillOnce(ctx, job, job.OpenDecimals, draw)
	return job, texts, err
}

// bigRows reads decimals, with bits to spare.
func bigRows[E BigElement](texts []string, cols, digits int) [][]E {
	next := func() *big.Float {
		x, _, _ := big.ParseFloat(texts[0], 10, ziv.Bits(digits), big.ToNearestEven) // which reads our own output
		texts = texts[1:]
		return x
	}
	var entries []E
	for len(texts) > 0 {
		var entry E
		switch entry := any(&entry).(type) {
		case **big.Float:
			*entry = next()
		case *BigComplex:
			*entry = BigComplex{next(), next()}
		}
		entries = append(entries, entry)
	}
	return slices.Collect(slices.Chunk(entries, cols))
}
