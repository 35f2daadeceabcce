// Package fredholm makes the draws of packages zrecursion and pfaffian, in an orthonormal basis.
//
// It is the same recursion. In this basis it loses about 20 bits at any size, so that float64 can run it at
// 5120×25600. A draw takes O(n³) operations, nearly all in matrix products, and O(n²) memory.
//
// # The algorithm
//
// The matrix is n×m with n ≤ m. The first value only sets the unit of the others. Let pⱼ be the orthonormal
// polynomials of the weight t^(m−n) on [0, 1], times the root of that weight, and Gⱼ(s) = (−1)ʲ·s·pⱼ(s²)/pⱼ(1)
// for j < n. If n is odd, let Gₙ = 1 too. All that the values so far say about those to come is in the kernel
//
//	G(x)ᵀ·B·G(y),   where at first Bⱼₖ = sign(k − j).
//
// B is the paper's Z-matrix over its pivot. Values are drawn in pairs, each on a panel: a short interval that
// starts at the last pair. There G = C·L to rounding, for a few dozen Chebyshev polynomials L, and the
// kernel's matrix is K = Cᵀ·B·C. With J(s) = ∫ (L·L′ᵀ − L′·Lᵀ) from s to the top of the panel,
//
//	Q(s) = √det(I − K·J(s))    K(s) = (I − K·J(s))⁻¹·K
//	the first of a pair has the CDF Q(s), a Fredholm Pfaffian
//	the second has the mass Q(s)·L′(first)ᵀ·K(s)·L(s) below s.
//
// The pair is then taken out of the kernel (pair.go), which adds Y·M·Yᵀ to B, for Y = B·C and a small M.
// Panels nest up to three deep, each serving as the basis of those within it (frames.go). So B is updated
// only once in about 150 values. For wide matrices the leading Gⱼ soon become negligible, and B shrinks.
// The leading values of a large matrix all lie on one outer panel, and need no B at all.
//
// # Digits
//
// An unlikely draw loses more bits, and would go wrong in silence. So each draw is made twice, on panels that
// differ, and the precision and the nodes are raised until the two agree. Beyond float64, numbers are cut into
// slices that the vector units multiply exactly.
//
// Package pfaffian gives the same values, and is faster for small matrices, for many digits and for unlikely
// requests. A Sampler hands it each draw for which it is estimated to be faster, except in [Sampler.SampleAt].
// That choice depends only on the request.
//
// Errors for bad arguments, or jobs over a limit, match [io/fs.ErrInvalid].
package fredholm
