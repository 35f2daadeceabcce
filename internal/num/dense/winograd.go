package dense

// A winograd is a form of a kernel for CPUs whose adders stand idle beside their multipliers, as
// AMD's do. It trades half the multiplications of some rows for additions, by Winograd's identity (1968):
//
//	Σ (a₂ₚ·b₂ₚ + a₂ₚ₊₁·b₂ₚ₊₁) = Σ (a₂ₚ + b₂ₚ₊₁)·(a₂ₚ₊₁ + b₂ₚ) − ξ − η
//	ξ = Σ a₂ₚ·a₂ₚ₊₁        η = Σ b₂ₚ·b₂ₚ₊₁
//
// ξ depends only on the row of A, and η on the column of B, so many tiles share them. The identity
// rounds about as well as the plain sum only if the entries of A and of B are of one size. So an
// engine uses it only after [Engine.Balance].
type winograd[T Float] struct {
	// tile is the kernel's, and also takes the mr values of ξ and the nr of η. They must
	// be summed over the first k steps, rounded down to a multiple of 4. alpha may be any number.
	tile func(k int, a, b, c *T, ldc int, ahead *T, alpha T, add bool, xi, eta *T)
	// pairSums adds to the nr values at eta those sums of a k×nr strip.
	pairSums func(k int, b, eta *T)
}

// Balance promises that in the operations that follow, the entries of a matrix are mostly of one size,
// and that in a solve those of L below its diagonal are about ratio times those of the solution. ratio
// must be a power of two. A ratio of 0 withdraws the promise. Results differ only by rounding.
func (e *Engine[T]) Balance(ratio float64) { e.balance = T(ratio) }

func (e *Engine[T]) usesWinograd() bool { return e.balance != 0 && e.winograd.tile != nil }

// addPairSums is pairSums for a strip of any width, whose rows are a multiple of 4.
func addPairSums[T Float](strip, sums []T) {
	width := len(sums)
	for ; len(strip) > 0; strip = strip[2*width:] {
		even, odd := strip[:width], strip[width:][:width]
		for j := range sums {
			sums[j] += even[j] * odd[j]
		}
	}
}
