package drawfile

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"math"

	"github.com/ballsample/ballsample/internal/dense"
	"github.com/ballsample/ballsample/internal/format/npy"
	"github.com/ballsample/ballsample/internal/format/scalar"
	"github.com/ballsample/ballsample/internal/format/sniff"
	"github.com/ballsample/ballsample/internal/job/fault"
	"github.com/ballsample/ballsample/internal/job/limits"
)

// Matrices are the finite, real matrices that a file holds.
type Matrices struct {
	Rows, Cols int
	Data       []float64 // matrix after matrix, row by row
	// For text: the most significant digits in any entry, and half a unit in the
	// finest decimal place. Digits is 0 for binary data.
	Digits   int
	Rounding float64
	// HeaderLines counts the title and header lines that were skipped.
	HeaderLines int
}

// UnknownSize is the size of a pipe.
const UnknownSize = -1

// Read reads npy, csv or jsonl, telling them apart by content.
func Read(ctx context.Context, r io.Reader, size int64) (*Matrices, error) {
	in := bufio.NewReaderSize(r, 1<<16)
	start, err := in.Peek(sniff.Len)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if err := sniff.Mistake(start); err != nil {
		return nil, err
	}
	if bytes.HasPrefix(start, []byte(npy.Magic)) {
		return readNPY(ctx, in, size)
	}
	return readText(ctx, decodeText(in, start))
}

// reserve makes room for n more values, of at most total, if there is memory.
func (m *Matrices) reserve(n, total int) error {
	if len(m.Data)+n <= cap(m.Data) {
		return nil
	}
	capacity := max(len(m.Data)+n, min(2*len(m.Data), total))
	if err := limits.Memory(8 * float64(capacity)); err != nil {
		return err
	}
	m.Data = append(dense.Alloc[float64](capacity)[:0], m.Data...)
	return nil
}

func readNPY(ctx context.Context, r io.Reader, size int64) (*Matrices, error) {
	h, err := npy.ReadHeader(r)
	if err != nil {
		return nil, err
	}
	axes := len(h.Shape)
	if axes < 2 || axes > 3 || h.Len == 0 {
		return nil, fault.Invalidf("the array has shape %v, and must be one matrix (n, m) or a stack of them (K, n, m)", h.Shape)
	}
	m := &Matrices{Rows: h.Shape[axes-2], Cols: h.Shape[axes-1]}
	if h.Type == scalar.F16 {
		m.Rounding = 0x1p-25 // of its subnormal numbers
	}
	// Only a file's real size justifies allocating ahead; a pipe must deliver first.
	if size != UnknownSize {
		if err := h.CheckSize(size); err != nil {
			return nil, err
		}
		if err := m.reserve(h.Len, h.Len); err != nil {
			return nil, err
		}
	}
	if err := m.readValues(ctx, r, h); err != nil {
		return nil, err
	}
	if h.Fortran {
		stored := m.Data
		m.Data = nil
		if err := m.reserve(h.Len, h.Len); err != nil {
			return nil, err
		}
		m.Data = m.Data[:h.Len]
		for i, x := range stored {
			m.Data[h.RowMajorIndex(i)] = x
		}
	}
	for i, x := range m.Data {
		if math.IsNaN(x - x) {
			return nil, fault.Invalidf("matrix %d, row %d, column %d: %v is not a finite number", i/m.Cols/m.Rows+1, i/m.Cols%m.Rows+1, i%m.Cols+1, x)
		}
	}
	return m, nil
}

func (m *Matrices) readValues(ctx context.Context, r io.Reader, h *npy.Header) error {
	const chunk = 1 << 14
	size := h.Type.Size()
	raw := make([]byte, chunk*size)
	for len(m.Data) < h.Len && ctx.Err() == nil {
		have, n := len(m.Data), min(chunk, h.Len-len(m.Data))
		if got, err := io.ReadFull(r, raw[:n*size]); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return h.CheckSize(h.Offset + int64(have*size+got))
		} else if err != nil {
			return err
		}
		if h.BigEndian {
			h.Type.Swap(raw[:n*size])
		}
		if err := m.reserve(n, h.Len); err != nil {
			return err
		}
		m.Data = m.Data[:have+n]
		h.Type.Decode(m.Data[have:], raw)
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	extra, _ := io.ReadFull(r, raw[:1]) // the end of the file is expected
	return h.CheckSize(h.Offset + int64(h.Len*size+extra))
}
