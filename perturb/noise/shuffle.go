package noise

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"slices"
	"unsafe"

	"github.com/ballsample/ballsample/internal/num/dense"
)

// A Shuffled is a draw with its rows and its columns permuted, and each given a sign. The uniform law
// is blind to both, so it is exactly uniform again.
type Shuffled struct {
	entries    []byte
	rows, cols []uint32 // the index in the draw, with the sign in the top bit
}

const signBit = 1 << 31

// newShuffled gives row i the key number i of a SplitMix64 stream, and the columns the keys that follow.
// Sorting by the keys, unlike swapping, suits an accelerator: _reuse.py does the same there. It is permanent.
func newShuffled(entries []byte, seed, draw uint64, m Matrix) *Shuffled {
	text := binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(nil, seed), draw)
	digest := sha256.Sum256(append(text, m.Name...))
	state := binary.LittleEndian.Uint64(digest[:])
	next := func() int64 {
		state += 0x9E3779B97F4A7C15
		z := (state ^ state>>30) * 0xBF58476D1CE4E5B9
		z = (z ^ z>>27) * 0x94D049BB133111EB
		return int64(z ^ z>>31)
	}
	rows := signedPermutation(m.Rows, next)
	return &Shuffled{entries, rows, signedPermutation(m.Cols, next)}
}

// signedPermutation lists the indices by their keys, which all differ. An odd key makes the sign negative.
func signedPermutation(length int, nextKey func() int64) []uint32 {
	type keyed struct {
		key   int64
		index uint32
	}
	order := make([]keyed, length)
	for i := range order {
		order[i] = keyed{nextKey(), uint32(i)}
	}
	slices.SortFunc(order, func(a, b keyed) int { return cmp.Compare(a.key, b.key) })
	signed := make([]uint32, length)
	for i, k := range order {
		signed[i] = k.index | uint32(k.key)*signBit
	}
	return signed
}

// Part returns the entries of some columns, row by row from one row on, as a shard holds them.
func Part[T dense.Float](s *Shuffled, firstRow, firstCol, width int) Noise[T] {
	rows, cols := s.rows[firstRow:], s.cols[firstCol:][:width]
	return func(first int, dst []T) []T {
		for done := 0; done < len(dst); {
			row, col := (first+done)/width, (first+done)%width
			run := dst[done:min(len(dst), done+width-col)]
			from := dense.Recast[T](s.entries)[int(rows[row]&^signBit)*len(s.cols):][:len(s.cols)]
			if single, ok := any(run).([]float32); ok {
				gather(dense.Recast[uint32](single), dense.Recast[uint32](from), cols[col:], rows[row])
			} else {
				gather(dense.Recast[uint64](run), dense.Recast[uint64](from), cols[col:], rows[row])
			}
			done += len(run)
		}
		return dst
	}
}

// gather works on the bits of floats. Inlined, its loop would spill its registers.
//
//go:noinline
func gather[W uint32 | uint64](dst, from []W, cols []uint32, row uint32) {
	shift := 8*unsafe.Sizeof(W(0)) - 32
	row &= signBit
	// Reading the row in order first lets the CPU fetch it ahead.
	const wordsInLine = 16
	for k := 0; k < len(from) && 4*len(dst) > len(from); k += wordsInLine {
		dst[0] = from[k]
	}
	for k, col := range cols[:len(dst)] {
		dst[k] = from[col&^signBit] ^ W(col&signBit^row)<<shift
	}
}
