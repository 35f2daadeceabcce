package study

import (
	"context"
	"errors"

	"gonum.org/v1/gonum/mat"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/internal/cost"
	"github.com/ballsample/ballsample/internal/job/fault"
	"github.com/ballsample/ballsample/internal/method/published"
	"github.com/ballsample/ballsample/jacobi"
	"github.com/ballsample/ballsample/zrecursion"
)

type fillSpectrum func(ctx context.Context, dst []float64, draw uint64) error

// A spectrumSource is one method's way to singular values, with its rough cost per draw.
type spectrumSource struct {
	open         func(workers int) (fillSpectrum, error)
	nanos, bytes float64
}

// maxSVDNanos keeps the direct method to sizes at which gonum's SVD is bearable.
const maxSVDNanos = 6e10

func newSpectrumSource(c CompareConfig) (spectrumSource, error) {
	k, entries := min(c.Rows, c.Cols), float64(c.Rows)*float64(c.Cols)
	switch c.Method {
	case ball.Jacobi, "":
		return spectrumSource{nanos: cost.JacobiNanos(k), open: func(workers int) (fillSpectrum, error) {
			s, err := jacobi.New(jacobi.Config{Rows: c.Rows, Cols: c.Cols, Seed: c.Seed, Workers: workers})
			return s.Fill, err
		}}, nil
	case ball.ZRecursion:
		_, err := zrecursion.New(zrecursion.Config{Rows: c.Rows, Cols: c.Cols})
		return spectrumSource{nanos: cost.RecursionNanos(k), bytes: cost.RecursionBytes(k), open: func(workers int) (fillSpectrum, error) {
			s, err := zrecursion.New(zrecursion.Config{Rows: c.Rows, Cols: c.Cols, Seed: c.Seed, Workers: workers})
			return s.Fill, err
		}}, err
	case Published:
		s, err := published.New(published.Config{Rows: c.Rows, Cols: c.Cols, Seed: c.Seed})
		return spectrumSource{nanos: cost.PublishedNanos(k), open: func(int) (fillSpectrum, error) { return s.Fill, nil }}, err
	case ball.Direct, ball.Approx:
		source := spectrumSource{nanos: 5000 + entries*float64(100+k), bytes: 32 * entries, open: func(workers int) (fillSpectrum, error) {
			s, err := ball.New(ball.Config{Rows: c.Rows, Cols: c.Cols, Radius: 1, Method: c.Method, Seed: c.Seed, Workers: workers})
			return bySVD(s), err
		}}
		if source.nanos > maxSVDNanos {
			return source, fault.Invalidf("the %s method needs an SVD of each draw, too slow at %d×%d: use jacobi", c.Method, c.Rows, c.Cols)
		}
		return source, nil
	}
	return spectrumSource{}, fault.Invalidf("unknown method %q: use jacobi, zrecursion, direct, approx or published", string(c.Method))
}

func bySVD(s *ball.Sampler) fillSpectrum {
	return func(ctx context.Context, dst []float64, draw uint64) error {
		a, err := s.Sample(ctx, draw)
		if err != nil {
			return err
		}
		var svd mat.SVD
		if !svd.Factorize(a, mat.SVDNone) {
			return errors.New("an SVD did not converge")
		}
		svd.Values(dst)
		return nil
	}
}
