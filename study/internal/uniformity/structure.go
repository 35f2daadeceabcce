package uniformity

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/ballsample/ballsample/internal/num/sets"
)

// A constraint fixes some entries of a block-diagonal matrix. The data either meet it or do not.
type constraint struct {
	name    string
	applies func(b placedBlock) bool
	// breach describes the first entry of a draw that does not meet it, in the rows of one block.
	breach func(draw int, b placedBlock) string
}

// testStructure tests the entries that the blocks do not leave free.
func (s *blockSample) testStructure(ctx context.Context, r *Result) error {
	for _, c := range []constraint{
		{"zeros outside the blocks", func(b placedBlock) bool { return b.Cols < s.Cols }, s.nonzeroOutside},
		{"equal copies", func(b placedBlock) bool { return b.Copies > 1 }, s.unequalCopy},
		{"real entries", func(b placedBlock) bool { return s.Complex && !b.Complex }, s.imaginaryEntry},
		{"symmetry", func(b placedBlock) bool { return b.Structure == sets.SelfAdjoint }, s.asymmetry},
	} {
		bound := slices.DeleteFunc(slices.Clone(s.blocks), func(b placedBlock) bool { return !c.applies(b) })
		if len(bound) == 0 {
			continue
		}
		p := 1.0
		for draw := 0; draw < s.count && p > 0 && (draw%64 != 0 || ctx.Err() == nil); draw++ {
			for _, b := range bound {
				if breach := c.breach(draw, b); breach != "" {
					p = 0
					r.Flaw = cmp.Or(r.Flaw, fmt.Sprintf("In matrix %d, %s", draw+1, breach))
				}
			}
		}
		r.add(GroupStructure, c.name, p)
	}
	return ctx.Err()
}

// differ reports whether rounding cannot explain the difference between two reals of a block's rows.
func (s *blockSample) differ(x, y float64, b placedBlock) bool {
	if x == y {
		return false
	}
	return math.Abs(x-y)/s.Radius > s.rounding.entry(x)+s.rounding.entry(y)+s.rounding.arithmetic*b.Radius
}

// nonzero is differ, against a zero that was never rounded.
func (s *blockSample) nonzero(x float64, b placedBlock) bool {
	return x != 0 && math.Abs(x)/s.Radius > s.rounding.entry(x)+s.rounding.arithmetic*b.Radius
}

// entryName names the entry that holds real number k of row i.
func (s *blockSample) entryName(i, k int) string {
	return fmt.Sprintf("entry (%d, %d)", i+1, k/s.parts+1)
}

func (s *blockSample) nonzeroOutside(draw int, b placedBlock) string {
	for i := range b.Copies * b.Rows {
		start := s.parts * (b.column + i/b.Rows*b.Cols)
		end := start + s.parts*b.Cols
		for k, x := range s.row(draw, b.row+i) {
			if (k < start || k >= end) && s.nonzero(x, b) {
				return s.entryName(b.row+i, k) + " lies outside the blocks, and is not zero"
			}
		}
	}
	return ""
}

func (s *blockSample) unequalCopy(draw int, b placedBlock) string {
	for i := b.Rows; i < b.Copies*b.Rows; i++ {
		originalRow, originalStart := b.row+i%b.Rows, s.parts*b.column
		start := originalStart + s.parts*(i/b.Rows*b.Cols)
		original := s.row(draw, originalRow)[originalStart:][:s.parts*b.Cols]
		for k, x := range s.row(draw, b.row+i)[start:][:len(original)] {
			if s.differ(x, original[k], b) {
				return fmt.Sprintf("%s of block %d should repeat %s",
					s.entryName(b.row+i, start+k), b.number, s.entryName(originalRow, originalStart+k))
			}
		}
	}
	return ""
}

func (s *blockSample) imaginaryEntry(draw int, b placedBlock) string {
	for i := range b.Rows {
		row := s.row(draw, b.row+i)
		for j := b.column; j < b.column+b.Cols; j++ {
			if s.nonzero(row[2*j+1], b) {
				return fmt.Sprintf("%s is complex, and block %d is real", s.entryName(b.row+i, 2*j), b.number)
			}
		}
	}
	return ""
}

func (s *blockSample) asymmetry(draw int, b placedBlock) string {
	signs := [2]float64{1, -1} // of the mirrored real and imaginary parts
	for i := range b.Rows {
		for j := range i + 1 {
			below := s.row(draw, b.row+i)[s.parts*(b.column+j):]
			above := s.row(draw, b.row+j)[s.parts*(b.column+i):]
			for part := range b.Parts() {
				if s.differ(below[part], signs[part]*above[part], b) {
					return fmt.Sprintf("%s of block %d should mirror %s", s.entryName(b.row+i, s.parts*(b.column+j)),
						b.number, s.entryName(b.row+j, s.parts*(b.column+i)))
				}
			}
		}
	}
	return ""
}
