package ensemble

import (
	"cmp"
	"context"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// ExactDims returns the size of the real matrix of normals that has a purpose: Frame, Basis, or Entries.
// The last is [G H], with the Wishart streams behind H.
func (s *Spec) ExactDims(purpose rng.Purpose) (rows, cols int) {
	n, m := s.wide()
	switch purpose {
	case rng.Entries:
		m += n
	case rng.Basis:
		m = n
	}
	return s.parts() * n, m
}

// FillExact stores 2^bits times that matrix in dst, which holds zeros, row by row. Its variates are those that
// [Fill] rounds to float64.
func FillExact(
	ctx context.Context, workers int, s *Spec, purpose rng.Purpose, dst []big.Int, draw uint64, bits uint,
) error {
	rows, stride := s.ExactDims(purpose)
	fill := func(purpose rng.Purpose, first, cols int) error {
		across, h := (cols+tileCols-1)/tileCols, s.wishart(draw)
		tiles := (rows + tileRows - 1) / tileRows * across
		return parallel.For(ctx, workers, tiles, func(_, tile int) {
			i0, j0 := tile/across*tileRows, tile%across*tileCols
			variates := s.Key.Exact(draw, purpose, tileNumber(i0, j0))
			for i := i0; i < min(rows, i0+tileRows); i++ {
				row, end, diagonal := dst[i*stride+first:], min(cols, j0+tileCols), cols
				if purpose == rng.Wishart {
					diagonal = i / h.parts
				}
				for j := j0; j < min(end, diagonal); j++ {
					variates.Normal(&row[j], bits)
				}
				if realPart := i%h.parts == 0; realPart && j0 <= diagonal && diagonal < end {
					variates.Chi(&row[diagonal], h.parts*(h.dof-diagonal), bits)
				}
			}
			progress.Add(ctx, float64(cols)/float64(stride*tiles))
		})
	}
	if purpose != rng.Entries {
		return fill(purpose, 0, stride)
	}
	n, m := s.wide()
	return cmp.Or(fill(rng.Entries, 0, m), fill(rng.Wishart, m, n))
}
