package ensemble

import (
	"context"
	"math"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/sys/parallel"
)

// A random matrix is cut into tiles, each filled row by row from its own stream.
// Like the streams, the tiling is permanent.
const (
	tileRows = 64
	tileCols = 256
)

// A source names the streams of one random matrix.
type source struct {
	key     rng.Key
	draw    uint64
	purpose rng.Purpose
}

// stream returns the stream of the tile that starts at entry (i, j).
func (s source) stream(i, j int) rng.Stream { return s.key.Stream(s.draw, s.purpose, tileNumber(i, j)) }

func tileNumber(i, j int) uint64 { return uint64(i/tileRows)<<32 | uint64(j/tileCols) }

// fillNormal fills a with standard normals.
func fillNormal[S dense.Float](ctx context.Context, workers int, a dense.Matrix[S], src source) error {
	return fillNormalFrom(ctx, workers, a, src, 0)
}

// fillNormalFrom fills a with the columns from first on, which must be whole tiles.
func fillNormalFrom[S dense.Float](ctx context.Context, workers int, a dense.Matrix[S], src source, first int) error {
	if a.Rows <= tileRows && a.Cols <= tileCols {
		fillTile(a, src.stream(0, first))
		return nil
	}
	// Tiles are handed out in memory order, in runs long enough that two workers
	// seldom fault in the same huge page.
	down := (a.Rows + tileRows - 1) / tileRows
	across := (a.Cols + tileCols - 1) / tileCols
	tiles := down * across
	run := max(1, min(256, tiles/(4*workers)))
	if rng.HasLanes() && tiles >= rng.Lanes*workers {
		run = (run + rng.Lanes - 1) / rng.Lanes * rng.Lanes
	}
	return parallel.For(ctx, workers, (tiles+run-1)/run, func(_, task int) {
		var group tileGroup[S]
		for tile := task * run; tile < min(tiles, (task+1)*run); tile++ {
			i, j := tile/across*tileRows, tile%across*tileCols
			if a.ColStride != 1 {
				i, j = tile%down*tileRows, tile/down*tileCols
			}
			group.add(a.Block(i, j, tileRows, tileCols), src.stream(i, first+j))
		}
		group.finish()
	})
}

func fillTile[S dense.Float](tile dense.Matrix[S], stream rng.Stream) {
	switch {
	case tile.ColStride == 1 && tile.RowStride == tile.Cols:
		rng.Normals(&stream, tile.Data[:tile.Rows*tile.Cols])
	case tile.ColStride == 1:
		for i := range tile.Rows {
			rng.Normals(&stream, tile.Row(i))
		}
	case tile.Rows*tile.Cols <= tileCols:
		for i := range tile.Rows {
			for j := range tile.Cols {
				tile.Data[i*tile.RowStride+j*tile.ColStride] = S(stream.Normal())
			}
		}
	default:
		fillTransposed(tile, stream)
	}
}

// fillTransposed goes through a buffer, so as to write whole cache lines.
func fillTransposed[S dense.Float](tile dense.Matrix[S], stream rng.Stream) {
	const band = 16
	var buffer [band * tileCols]S
	for i := 0; i < tile.Rows; i += band {
		part := tile.Block(i, 0, band, tile.Cols)
		rng.Normals(&stream, buffer[:part.Rows*part.Cols])
		dense.Copy(part, dense.RowMajor(part.Rows, part.Cols, buffer[:]), 1)
	}
}

// A bartlett is the random lower triangular H for which H·Hᴴ is Wishart: normals
// below the diagonal, and |H_jj|² ~ χ² with parts·(dof − j) degrees of freedom.
type bartlett struct {
	source
	parts, dof int
}

// fillBartlett sets panel to the part of H that begins at the diagonal entry of column
// first, which is a multiple of tileCols.
func fillBartlett[T dense.Float](ctx context.Context, workers int, panel dense.Matrix[T], h bartlett, first int) error {
	if panel.Rows <= tileRows {
		fillBartlettTile(panel, h, first*h.parts, first)
		return nil
	}
	return parallel.For(ctx, workers, (panel.Rows+tileRows-1)/tileRows, func(_, task int) {
		fillBartlettTile(panel.Block(task*tileRows, 0, tileRows, tileCols), h, first*h.parts+task*tileRows, first)
	})
}

func fillBartlettTile[T dense.Float](tile dense.Matrix[T], h bartlett, i0, j0 int) {
	stream := h.stream(i0, j0)
	for r := range tile.Rows {
		row, i := tile.Data[r*tile.RowStride:][:tile.Cols], (i0+r)>>(h.parts-1)
		below := min(i-j0, len(row))
		rng.Normals(&stream, row[:below])
		clear(row[below:])
		if realPart := i*h.parts == i0+r; realPart && below < len(row) {
			row[below] = T(math.Sqrt(stream.ChiSquared(h.parts * (h.dof - i))))
		}
	}
}
