package ensemble

import (
	"math"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/rng"
)

// smallCols is the width up to which packing for the micro-kernel costs more than it saves.
const smallCols = 96

// small reports whether uniformSmall is the fastest way. Without its assembly, that is so
// only where the micro-kernel would run mostly on padding.
func (s *Spec) small() bool {
	n, m := s.wide()
	return m <= smallCols && (s.parts()*n <= dense.SmallRows && dense.Vectors() || s.parts()*n <= tinyRows)
}

// uniformSmall is uniform with no packing, and gives the same draws. It eliminates in
// [G·Gᴴ + H·Hᴴ | G | H], which factors and solves in one pass.
func uniformSmall[S dense.Float](w *space[float64], s *Spec, dst []S, draw uint64) error {
	n, m := s.wide()
	parts := s.parts()
	padded := func(width int) int { return (width + dense.CombineWidth - 1) &^ (dense.CombineWidth - 1) }
	rows, side := parts*n, padded(parts*n)
	stride := side + padded(m+n)
	data := w.gram.Take(rows*stride + (m+n)*side)
	clear(data)
	whole := dense.RowMajor(rows, stride, data)
	columns := dense.RowMajor(m+n, side, data[rows*stride:])
	fillTile(whole.Block(0, side, rows, m), s.Key.Stream(draw, rng.Entries, 0))
	fillBartlettTile(whole.Block(0, side+m, rows, n), s.wishart(draw), 0, 0)
	dense.Copy(columns.Block(0, 0, m+n, rows), whole.Block(0, side, rows, m+n).T(), 1)
	for i := range rows {
		start := i &^ (dense.CombineWidth - 1)
		dense.Combine(data[i*stride+start:i*stride+side], data[i*stride+side:], 1, columns.Data[start:], side,
			m+i>>(parts-1)+1)
	}
	for i := 0; i < rows && s.Complex; i += 2 {
		re, im := whole.Row(i), whole.Row(i+1)
		re[i], re[i+1], im[i+1] = re[i]+im[i+1], 0, re[i]+im[i+1]
		foldBlocks(re[i+2:rows], im[i+2:rows])
	}
	if dense.Eliminate(whole.Block(0, 0, rows, side+padded(m))) < rows {
		return errSingular
	}
	down, across := parts*m, parts
	if s.Rows > s.Cols {
		down, across = parts, rows
	}
	for i := range rows {
		at := i>>(parts-1)*down + i&(parts-1)
		scale := 1 / math.Sqrt(data[i*stride+i])
		for _, x := range data[i*stride+side:][:m] {
			dst[at] = S(s.Radius * (x * scale))
			at += across
		}
	}
	return nil
}
