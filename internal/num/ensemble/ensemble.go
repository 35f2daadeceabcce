// Package ensemble builds the random matrices behind every method: uniform draws
// from the ball, Haar frames, and frames with a given spectrum.
//
// All of them are built wide, n×m with n ≤ m, so a tall draw is the transpose of the
// wide one with the same key. A complex matrix is built as a real one with 2n rows,
// each row's real part followed by its imaginary part, and so runs on the real kernels.
package ensemble

import "github.com/ballsample/ballsample/internal/num/rng"

// A Spec describes a family of matrices.
type Spec struct {
	Rows, Cols int
	Complex    bool
	Radius     float64
	Key        rng.Key
}

func (s *Spec) wide() (n, m int) { return min(s.Rows, s.Cols), max(s.Rows, s.Cols) }

// parts returns the number of reals in an entry.
func (s *Spec) parts() int {
	if s.Complex {
		return 2
	}
	return 1
}

// Len returns the number of reals in a matrix.
func (s *Spec) Len() int { return s.Rows * s.Cols * s.parts() }

const (
	// Up to smallLen reals, a float32 draw that computes in float64 also keeps its normals so.
	smallLen = 1 << 16
	// float32 arithmetic is used only from singleRows rows, where the condition
	// number has no heavy tail, and up to singleCols columns, where sums stay accurate.
	singleRows = 64
	singleCols = 1 << 20
)

// A Kind is a way to draw.
type Kind int

// The kinds.
const (
	Uniform  Kind = iota // uniform on the ball
	Frame                // orthonormal rows or columns, Haar distributed: U·Vᵀ
	Spectrum             // U·Σ·Vᵀ for given singular values, with Frame's U and V
)

// single reports whether a float32 draw may also compute in float32.
func (s *Spec) single(kind Kind) bool {
	n, m := s.wide()
	return n >= singleRows && m <= singleCols && (kind == Uniform || kind == Frame && wellConditioned(n, m))
}
