package ensemble

import (
	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/rng"
)

// A tileGroup collects whole tiles until there is one for each lane of a vector, and then fills
// them together. Each gets the normals that fillTile would give it.
type tileGroup[S dense.Float] struct {
	tiles   [rng.Lanes]dense.Matrix[S]
	streams [rng.Lanes]rng.Stream
	count   int
}

func (g *tileGroup[S]) add(tile dense.Matrix[S], stream rng.Stream) {
	if !rng.HasLanes() || tile.Rows < tileRows || tile.Cols < tileCols {
		fillTile(tile, stream)
		return
	}
	g.tiles[g.count], g.streams[g.count] = tile, stream
	g.count++
	if g.count < rng.Lanes {
		return
	}
	if tile.ColStride == 1 {
		g.fillByRows()
	} else {
		g.fillTransposed()
	}
	g.count = 0
}

// finish fills the tiles that are left over.
func (g *tileGroup[S]) finish() {
	for lane := range g.count {
		fillTile(g.tiles[lane], g.streams[lane])
	}
}

// nextRows returns the next row of each tile, side by side.
func (g *tileGroup[S]) nextRows(space *[rng.Lanes * tileCols]S) dense.Matrix[S] {
	rng.InterleavedNormals(&g.streams, space[:])
	return dense.RowMajor(tileCols, rng.Lanes, space[:]).T()
}

func (g *tileGroup[S]) fillByRows() {
	var interleaved, separate [rng.Lanes * tileCols]S
	rows := dense.RowMajor(rng.Lanes, tileCols, separate[:])
	for i := range tileRows {
		dense.Copy(rows, g.nextRows(&interleaved), 1)
		for lane := range g.tiles {
			copy(g.tiles[lane].Row(i), rows.Row(lane))
		}
	}
}

// fillTransposed goes through bands of rows, so as to write whole vectors.
func (g *tileGroup[S]) fillTransposed() {
	const band = 8                         // rows that one pass of a transposition takes
	const stride = rng.Lanes*tileCols + 16 // padded, so that the rows fall in different cache sets
	var interleaved [rng.Lanes * tileCols]S
	var bands [band * stride]S // for each row of the band, that row of each tile
	for first := 0; first < tileRows; first += band {
		for i := range band {
			dense.Copy(dense.RowMajor(rng.Lanes, tileCols, bands[i*stride:]), g.nextRows(&interleaved), 1)
		}
		for lane, tile := range g.tiles {
			rows := dense.Matrix[S]{
				Data:      bands[lane*tileCols:],
				Rows:      band,
				Cols:      tileCols,
				RowStride: stride,
				ColStride: 1,
			}
			dense.Copy(tile.Block(first, 0, band, tileCols), rows, 1)
		}
	}
}
