package drawfile

import (
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/drawfile/matfile"
	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/sys/output"
)

// A matWriter writes Delta as n×m×K, or sigma as k×K. The format puts all imaginary
// parts after all real ones, so those wait in a temporary file.
type matWriter[S dense.Float] struct {
	array     matfile.Array
	w         io.Writer
	imaginary *os.File
	layout    Layout
	buffer    []S
}

func newMATWriter[S dense.Float](w io.Writer, l Layout) (Writer[S], error) {
	m := &matWriter[S]{layout: l, buffer: make([]S, 0, 1<<14)}
	m.array = matfile.Array{Name: "sigma", Size: dense.SizeOf[S](), Parts: l.parts()}
	if l.isMatrix() {
		m.array.Name = "Delta"
	}
	m.w = &headedWriter{w, m.Shorten(l.Count)}
	err := m.array.Check()
	if err != nil {
		return nil, err
	}
	if l.Complex {
		if m.imaginary, err = output.Scratch(); err != nil {
			return nil, fmt.Errorf("a complex MAT-file needs a temporary file: %w", err)
		}
	}
	return m, nil
}

func (m *matWriter[S]) WriteDraws(draws []S) error {
	if m.imaginary == nil {
		return m.writeColumns(m.w, draws, 1)
	}
	if err := m.writeColumns(m.w, draws, 2); err != nil {
		return err
	}
	return m.writeColumns(m.imaginary, draws[1:], 2)
}

// writeColumns writes every step-th real of the draws, column by column.
func (m *matWriter[S]) writeColumns(w io.Writer, draws []S, step int) error {
	buffer := m.buffer
	rows, cols := m.layout.sides()
	for start := 0; start < len(draws); start += rows * cols * step {
		for j := range cols {
			for i := range rows {
				buffer = append(buffer, draws[start+(i*cols+j)*step])
				if len(buffer) < cap(buffer) {
					continue
				}
				if err := writeAll(w, dense.Recast[byte](buffer)); err != nil {
					return err
				}
				buffer = m.buffer
			}
		}
	}
	return writeAll(w, dense.Recast[byte](buffer))
}

func (m *matWriter[S]) Shorten(count int) []byte {
	m.layout.Count = count
	m.array.Dims = append(slices.Clone(m.layout.Shape), count)
	if m.layout.isMatrix() && !m.layout.Stacked {
		m.array.Dims = m.layout.Shape
	}
	return append(m.array.Header(), m.array.Tag()...)
}

func (m *matWriter[S]) Finish() error {
	if m.imaginary != nil {
		if err := writeAll(m.w, m.array.Padding(), m.array.Tag()); err != nil {
			return err
		}
		length := m.layout.Count * m.layout.Reals() / 2 * m.array.Size
		if _, err := io.Copy(m.w, io.NewSectionReader(m.imaginary, 0, int64(length))); err != nil {
			return err
		}
	}
	return writeAll(m.w, m.array.Padding())
}

func (m *matWriter[S]) Close() {
	if m.imaginary != nil {
		_ = m.imaginary.Close() // its contents are no longer needed
	}
}
