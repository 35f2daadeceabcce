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
	array      matfile.Array
	w          io.Writer
	imaginary  *os.File
	rows, cols int
	buffer     []S
}

func newMATWriter[S dense.Float](w io.Writer, l Layout) (Writer[S], error) {
	m := &matWriter[S]{rows: l.Shape[0], cols: 1, buffer: make([]S, 0, 1<<14)}
	m.array = matfile.Array{
		Name:    "sigma",
		Dims:    append(slices.Clone(l.Shape), l.Count),
		Size:    dense.SizeOf[S](),
		Complex: l.Complex,
	}
	if len(l.Shape) == 2 {
		m.array.Name, m.cols = "Delta", l.Shape[1]
		if !l.Stacked {
			m.array.Dims = l.Shape
		}
	}
	err := m.array.Check()
	if err != nil {
		return nil, err
	}
	if l.Complex {
		if m.imaginary, err = output.Scratch(); err != nil {
			return nil, fmt.Errorf("a complex MAT-file needs a temporary file: %w", err)
		}
	}
	m.w = &headedWriter{w, append(m.array.Header(), m.array.Tag()...)}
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
	for start := 0; start < len(draws); start += m.rows * m.cols * step {
		for j := range m.cols {
			for i := range m.rows {
				buffer = append(buffer, draws[start+(i*m.cols+j)*step])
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

func (m *matWriter[S]) Finish() error {
	if m.imaginary != nil {
		if err := writeAll(m.w, m.array.Padding(), m.array.Tag()); err != nil {
			return err
		}
		if _, err := io.Copy(m.w, io.NewSectionReader(m.imaginary, 0, 1<<62)); err != nil {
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
