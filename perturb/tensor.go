package perturb

import (
	"context"
	"fmt"
	"io"
	"math"
	"runtime"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/internal/dense"
	"github.com/ballsample/ballsample/internal/ensemble"
	"github.com/ballsample/ballsample/internal/format/npy"
	"github.com/ballsample/ballsample/internal/format/scalar"
	"github.com/ballsample/ballsample/internal/job/progress"
)

// A tensor is a report in the making, and where the values are stored.
type tensor struct {
	Tensor
	offset, size int64      // in bytes
	layout       npy.Header // for its byte order and its index order
}

func (t *tensor) scalar() scalar.Type { return scalar.Type(t.Type) }

// dims flattens the trailing axes.
func (t *tensor) dims() (rows, cols int) {
	cols = 1
	for _, size := range t.Shape[1:] {
		cols *= size
	}
	return t.Shape[0], cols
}

func (t *tensor) len() int {
	rows, cols := t.dims()
	return rows * cols
}

// noiseSize returns the bytes in an entry of the draw. The short types get a float32
// draw, whose rounding is far below their own.
func (t *tensor) noiseSize() int { return max(4, t.scalar().Size()) }

func (t *tensor) spec() *ensemble.Spec {
	rows, cols := t.dims()
	return &ensemble.Spec{Rows: rows, Cols: cols}
}

// bytes estimates the memory of perturbing t.
func (t *tensor) bytes(c *Config) float64 {
	work := t.spec().WorkBytes(ensemble.Uniform, t.noiseSize(), c.Workers)
	if c.Relative || c.Method == ball.Approx {
		work = t.spec().WorkBytes(ensemble.Frame, 8, c.Workers)
	}
	return float64(t.len())*float64(t.noiseSize()) + work
}

// nanos estimates its time, or that of copying it.
func (t *tensor) nanos() float64 {
	if t.Skipped != "" {
		return 1 + float64(t.size)
	}
	return t.spec().Nanos(ensemble.Uniform)
}

// A perturber holds the one large buffer, which all tensors share.
type perturber struct {
	single dense.Buffer[float32]
	double dense.Buffer[float64]
}

// reserve grows the buffer for t ahead of time, so that no smaller one is left as garbage.
func (p *perturber) reserve(t *tensor) {
	if t.noiseSize() == 8 {
		p.double.Take(t.len())
	} else {
		p.single.Take(t.len())
	}
}

// apply reads t from src and writes it, perturbed, to dst.
func (p *perturber) apply(ctx context.Context, c *Config, t *tensor, src io.ReaderAt, dst io.Writer) error {
	if t.noiseSize() == 8 {
		return applyWith(ctx, c, t, src, dst, p.double.Take(t.len()))
	}
	return applyWith(ctx, c, t, src, dst, p.single.Take(t.len()))
}

func applyWith[T dense.Float](ctx context.Context, c *Config, t *tensor, src io.ReaderAt, dst io.Writer, buffer []T) error {
	rows, cols := t.dims()
	silent := progress.Scale(ctx, 0)
	if c.Relative {
		norm, err := spectralNorm(silent, c.Workers, t, src, buffer)
		if err != nil {
			return err
		}
		if t.Radius *= norm; t.Radius == 0 {
			t.Skipped = "all zero, so its relative radius is 0"
			return copyRange(dst, src, t.offset, t.size)
		}
		collectAfter(t)
	}
	sampler, err := ball.New(ball.Config{Rows: rows, Cols: cols, Radius: 1, Method: c.Method, Seed: c.Seed, Name: t.Name, Workers: c.Workers})
	if err != nil {
		return err
	}
	if err := ball.Fill(ctx, sampler, buffer, c.Draw); err != nil {
		return err
	}
	collectAfter(t)
	radius := t.Radius
	if c.Negate {
		radius = -radius
	}
	return add(silent, c.Workers, t, src, dst, buffer, radius)
}

// collectAfter frees a large tensor's workspace before the next one is made. Left to
// itself, the collector would let the heap double first.
func collectAfter(t *tensor) {
	if rows, cols := t.dims(); min(rows, cols) >= 1024 {
		runtime.GC()
		runtime.GC() // a sync.Pool lets go only in the second cycle
	}
}

// spectralNorm loads the weights into buffer and returns their largest singular value.
func spectralNorm[T dense.Float](ctx context.Context, workers int, t *tensor, src io.ReaderAt, buffer []T) (float64, error) {
	largest := 0.0
	err := eachChunk(ctx, workers, t, src, func(c *chunk) error {
		for k, w := range c.weights {
			buffer[t.layout.RowMajorIndex(c.start+k)] = T(w)
		}
		return nil
	}, func(c *chunk) error {
		largest = max(largest, c.largest)
		return nil
	})
	if err != nil || largest == 0 {
		return 0, err
	}
	unit := 1.0
	if t.scalar() == scalar.F64 { // the squares of other types fit a float64
		unit = math.Ldexp(1, math.Ilogb(largest))
		for k := range buffer {
			buffer[k] /= T(unit)
		}
	}
	rows, cols := t.dims()
	norm, err := dense.SpectralNorm(ctx, workers, dense.RowMajor(rows, cols, buffer))
	return unit * norm, err
}

func copyRange(dst io.Writer, src io.ReaderAt, offset, size int64) error {
	n, err := io.CopyBuffer(dst, io.NewSectionReader(src, offset, size), make([]byte, min(size+1, 1<<20)))
	if err == nil && n < size {
		return fmt.Errorf("the input shrank while it was read: %w", io.ErrUnexpectedEOF)
	}
	return err
}
