package ensemble

import (
	"context"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// ExactDims returns the size of the real matrix that a purpose's streams fill: G, H, or the normals behind
// the frame or U.
func (s *Spec) ExactDims(purpose rng.Purpose) (rows, cols int) {
	n, m := s.wide()
	if purpose == rng.Wishart || purpose == rng.Basis {
		m = n
	}
	return s.parts() * n, m
}

// FillExact stores 2^bits times that matrix in dst, which holds zeros, row by row. Its variates are those that
// [Fill] rounds to float64.
func FillExact(
	ctx context.Context, workers int, s *Spec, purpose rng.Purpose, dst []big.Int, draw uint64, bits uint,
) error {
	rows, cols := s.ExactDims(purpose)
	across, h := (cols+tileCols-1)/tileCols, s.wishart(draw)
	tiles := (rows + tileRows - 1) / tileRows * across
	return parallel.For(ctx, workers, tiles, func(_, tile int) {
		i0, j0 := tile/across*tileRows, tile%across*tileCols
		variates := s.Key.Exact(draw, purpose, tileNumber(i0, j0))
		for i := i0; i < min(rows, i0+tileRows); i++ {
			row, end := dst[i*cols:][:cols], min(cols, j0+tileCols)
			diagonal := cols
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
		progress.Add(ctx, 1/float64(tiles))
	})
}
