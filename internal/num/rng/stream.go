// Package rng provides the random streams behind every draw.
//
// A stream is named by (seed, name, draw, purpose, block). Philox4x64-10 (Salmon,
// Moraes, Dror and Shaw, 2011) maps that name to the state of a xoshiro256++
// generator (Blackman and Vigna, 2019). Starting a stream takes a few dozen
// multiplications, so a 4×4 draw can afford its own, and a large matrix has one
// for each tile.
//
// Everything here is permanent: a seed must give the same draws in every release.
package rng

import (
	"crypto/sha256"
	"encoding/binary"
	"math/bits"
)

// A Purpose keeps apart the streams of one draw.
type Purpose uint64

// The purposes. Add new ones at the end. Those from 256 on belong to [Exact].
const (
	Entries   Purpose = iota // G of the direct method; block: tile
	Wishart                  // H of the direct method; block: tile
	Frame                    // the Haar frame U·Vᵀ; block: tile
	Basis                    // U; block: tile
	Inversion                // the uniform behind a singular value; block: its index
	Beta                     // the variates of the bidiagonal model
	BetaTail                 // bits past the 64th of one of its uniforms; block: which
	Check                    // the auxiliary variates of the uniformity test; block: tile
	Moduli                   // the entries of a draw from an ℓp ball; block: run
	Slack                    // its exponential variates
)

// A Key selects a family of independent draws.
type Key struct {
	seed uint64
	name [2]uint64
}

// NewKey returns the key for a seed and a name, such as a tensor's. The name may be empty.
func NewKey(seed uint64, name string) Key {
	key := Key{seed: seed}
	if name != "" {
		sum := sha256.Sum256([]byte(name))
		key.name = [2]uint64{binary.LittleEndian.Uint64(sum[:]), binary.LittleEndian.Uint64(sum[8:])}
	}
	return key
}

// A Stream is a sequence of random words.
type Stream struct{ a, b, c, d uint64 }

// Stream returns the stream for one block of one draw.
func (k Key) Stream(draw uint64, purpose Purpose, block uint64) Stream {
	return philox(draw, block, uint64(purpose), k.name[1], k.seed, k.name[0])
}

func philox(a, b, c, d, key0, key1 uint64) Stream {
	for range 10 {
		hi0, lo0 := bits.Mul64(0xD2E7470EE14C6C93, a)
		hi1, lo1 := bits.Mul64(0xCA5A826395121157, c)
		a, b, c, d = hi1^b^key0, lo1, hi0^d^key1, lo0
		key0 += 0x9E3779B97F4A7C15
		key1 += 0xBB67AE8584CAA73B
	}
	return Stream{a, b, c, d}
}

// word and next work on values, so that a loop can keep the state in registers.
func (s Stream) word() uint64 { return bits.RotateLeft64(s.a+s.d, 23) + s.a }

func (s Stream) next() Stream {
	c, d := s.c^s.a, s.d^s.b
	return Stream{s.a ^ d, s.b ^ c, c ^ s.b<<17, bits.RotateLeft64(d, 45)}
}

// Uint64 returns the next word.
func (s *Stream) Uint64() (word uint64) {
	word, *s = s.word(), s.next()
	return word
}

// Uniform returns the next word as a fraction in (0, 1].
func (s *Stream) Uniform() float64 { return (float64(int64(s.Uint64()>>1)) + 0.5) * 0x1p-63 }
