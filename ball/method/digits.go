package method

import (
	"cmp"
	"context"
	"fmt"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/ballsample/ballsample/ball/internal/digits"
	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ensemble"
	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/spectrum"
)

// This file serves a [Job] of whole matrices that asks for digits or for factors.

// ErrOtherBall refuses them for the other balls.
var ErrOtherBall = fault.Invalidf("blocks and other norms have no digits beyond float64, and no factors: " +
	"those need a full matrix from the spectral ball")

// A Filler stores a draw: the matrix, or U, σ and V, each row by row and with a complex entry as two reals.
// It makes one at a time.
type Filler[T any] func(ctx context.Context, dst []T, draw uint64) error

// Spec returns the family of the job's matrices, on the unit ball.
func (j Job) Spec() *ensemble.Spec {
	return &ensemble.Spec{Rows: j.Rows, Cols: j.Cols, Complex: j.Complex, Radius: 1, Key: rng.NewKey(j.Seed, j.Name)}
}

// Len returns the number of reals that a [Filler] stores.
func (j Job) Len() int {
	if j.Factors {
		return j.Spec().FactorsLen()
	}
	return j.Spec().Len()
}

// drawer checks the job, and returns what makes its digits.
func (j Job) drawer(m *Method) (*digits.Drawer, error) {
	d := &digits.Drawer{Spec: j.Spec(), Kind: ensemble.Spectrum, Digits: j.Digits, Workers: parallel.Workers(j.Workers)}
	switch {
	case m == directMethod && !j.Factors:
		d.Kind = ensemble.Uniform
	case m == approxMethod:
		d.Kind = ensemble.Frame
	case m.forms == nil && j.Factors:
		return nil, fault.Invalidf("the %s method has no factors", m.Name)
	case m.forms == nil:
		return nil, fault.Invalidf("the %s method has no correct digits to offer", m.Name)
	}
	if j.Factors {
		return d, limits.Accuracy(cmp.Or(j.Digits, 1))
	}
	if err := limits.Accuracy(j.Digits); err != nil {
		return nil, err
	}
	return d, checkHeld(j.Given, j.Digits, fault.Count(j.Digits, "digit"))
}

// matrixCost returns that of a draw apart from its singular values, and the accuracy that it needs of those.
func (j Job) matrixCost(ctx context.Context, m *Method) (Cost, spectrum.Accuracy, error) {
	d, err := j.drawer(m)
	if err != nil {
		return Cost{}, j.Accuracy, err
	}
	if j.Digits == 0 {
		cost := Cost{d.Spec.Nanos(ensemble.Spectrum), d.Spec.FactorsBytes(d.Workers) + 8*float64(j.Len())}
		return cost, j.Accuracy, limits.Memory(cost.Bytes)
	}
	plan, accuracy := d.Plan(j.Factors), j.Accuracy
	if !j.Factors {
		accuracy = spectrum.Accuracy{Bits: plan.Prec}
	}
	return Cost{plan.Nanos, plan.Bytes}, accuracy, plan.Check(ctx)
}

// A sigmaSource gives the singular values of a job's matrices, which are either fixed or drawn.
type sigmaSource struct {
	Job
	fixed   []*big.Rat
	sampler *spectrum.Sampler
	share   float64 // of a draw's time
}

func (j Job) openMatrices(ctx context.Context) (d *digits.Drawer, s sigmaSource, err error) {
	m, err := j.Choose()
	if err != nil {
		return nil, s, err
	}
	cost, accuracy, err := j.matrixCost(ctx, m)
	s = sigmaSource{Job: j}
	switch {
	case err != nil:
	case m == approxMethod:
		s.fixed = slices.Repeat([]*big.Rat{j.Radius}, j.Rank())
	case j.prescribed():
		s.fixed = j.Given
	case m.forms != nil:
		var nanos float64
		if s.sampler, err = j.Open(); err == nil {
			nanos, _, err = s.sampler.Afford(ctx, j.Request(0), accuracy)
		}
		s.share = nanos / (nanos + cost.Nanos)
	}
	if err == nil {
		d, err = j.drawer(m)
	}
	return d, s, err
}

func (s sigmaSource) decimals(ctx context.Context, dst []string, draw uint64) error {
	for i, x := range s.fixed {
		dst[i] = bigmath.ExactText(x, s.Digits)
	}
	if s.sampler == nil {
		return nil
	}
	sigma, err := s.sampler.Sample(progress.Scale(ctx, s.share), s.Request(draw), s.Digits)
	for i, x := range sigma {
		dst[i] = bigmath.Text(x, s.Digits)
	}
	return err
}

func (s sigmaSource) floats(ctx context.Context, dst []float64, draw uint64) error {
	if s.sampler != nil {
		return s.sampler.Floats(progress.Scale(ctx, s.share), dst, s.Request(draw), s.Accuracy)
	}
	const smallestNormal = 0x1p-1022
	for i, x := range s.fixed {
		if dst[i], _ = x.Float64(); x.Sign() != 0 && dst[i] < smallestNormal {
			return spectrum.ErrUnderflow
		}
	}
	return nil
}

// OpenDecimals returns a filler whose numbers are all rounded correctly to the job's digits. The job has a radius.
func (j Job) OpenDecimals(ctx context.Context) (Filler[string], error) {
	d, values, err := j.openMatrices(ctx)
	if err != nil {
		return nil, err
	}
	factors := func(ctx context.Context, dst []string, draw uint64) error {
		_, sigma, _ := ensemble.SplitFactors(d.Spec, dst)
		if err := values.decimals(ctx, sigma, draw); err != nil {
			return err
		}
		return d.Factors(progress.Scale(ctx, 1-values.share), dst, draw)
	}
	switch {
	case j.Factors:
		return factors, nil
	case d.Spec.Len() == 1 && d.Kind != ensemble.Uniform: // ±σ, whose ties only its source can settle
		return func(ctx context.Context, dst []string, draw uint64) error {
			var usv [3]string
			err := factors(ctx, usv[:], draw)
			if dst[0] = usv[1]; strings.HasPrefix(usv[0], "-") != strings.HasPrefix(usv[2], "-") && usv[1] != "0" {
				dst[0] = "-" + usv[1]
			}
			return err
		}, nil
	case d.Kind != ensemble.Spectrum:
		return func(ctx context.Context, dst []string, draw uint64) error {
			return d.Matrix(ctx, dst, draw, j.Radius, nil)
		}, nil
	}
	return func(ctx context.Context, dst []string, draw uint64) error {
		sigma := func(ctx context.Context, bits uint) ([]*big.Float, error) {
			if values.sampler == nil {
				return bigmath.RoundAll(values.fixed, bits), nil
			}
			return values.sampler.Solve(progress.Scale(ctx, values.share/(1-values.share)), j.Request(draw), bits)
		}
		return d.Matrix(progress.Scale(ctx, 1-values.share), dst, draw, big.NewRat(1, 1), sigma)
	}, nil
}

// OpenFloats returns a filler of float64s. If the job asks for digits, they are the nearest to the true numbers.
func (j Job) OpenFloats(ctx context.Context) (Filler[float64], error) {
	if j.Digits > 0 {
		return j.openNearest(ctx)
	}
	d, values, err := j.openMatrices(ctx)
	if err != nil {
		return nil, err
	}
	work := ensemble.NewWorkspace(d.Workers)
	return func(ctx context.Context, dst []float64, draw uint64) error {
		_, sigma, _ := ensemble.SplitFactors(d.Spec, dst)
		if err := values.floats(ctx, sigma, draw); err != nil {
			return err
		}
		return ensemble.FillFactors(progress.Scale(ctx, 1-values.share), work, d.Spec, dst, draw)
	}, nil
}

func (j Job) openNearest(ctx context.Context) (Filler[float64], error) {
	const nearestDigits = 40 // at which rounding twice changes one number in 10²³
	j.Digits = nearestDigits
	fill, err := j.OpenDecimals(ctx)
	if err == nil && !j.Factors {
		err = checkHeldByFloats(j.Given, 1, 64)
	}
	if err != nil {
		return nil, err
	}
	texts := make([]string, j.Len())
	return func(ctx context.Context, dst []float64, draw uint64) error {
		err := fill(ctx, texts, draw)
		for k := 0; k < len(texts) && err == nil; k++ {
			if dst[k], err = strconv.ParseFloat(texts[k], 64); dst[k] == 0 && texts[k] != "0" {
				err = fmt.Errorf("draw %d: %w", draw, spectrum.ErrUnderflow)
			}
		}
		return err
	}, nil
}
