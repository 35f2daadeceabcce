// Package pfaffian makes the draws of package zrecursion, point by point.
// Package fredholm makes them too, and takes the faster of its own form and this one.
//
// A draw needs each conditional CDF only where Newton's method asks. The recursion's pivots
// are Pfaffians, so one such value takes O(n³) operations and loses O(n) bits, where the
// whole polynomials take O(n⁵) and lose O(n²).
//
// # The algorithm
//
// The matrix is n×m with n ≤ m. Suppose that σ₁ … σᵢ have been drawn, with squares x₁ … xᵢ, and
// let σ₀ = 1, r = n − i, A = m − n + 1 and t = s². The next value is the s that solves
//
//	CDF(s) = mass(s) / mass(σᵢ) = u,   mass(s) = s^e · Pf M(t),
//
// for a uniform u. M is a skew matrix of order N, bordered by two columns u and w. Eliminating its
// rows in pairs gives Pf M as the product of the pivots, and leaves a ratio R that gives the density.
// There are two forms of M, with the same CDF. Each value takes the one that looks cheaper.
//
// The Z-matrix form has a row for each value drawn, so N = i. It is the paper's Z-matrix between
// the points pⱼ = xⱼ/t. With λ = (n−1)(m+1), and a prime for the same function of q:
//
//	c(p) = Σⱼ C(n−1, j) · (m+1)…(m+j)/(j+1)! · (p−1)ʲ
//	W = (1−p)·p·dc/dp    D = (1−p)·c    E = λ·p·c + A·W    F = (1−p)·W    G = p·c
//	nm·T(p, q) = (2·W·W′ + E·D′ + D·E′)/(p−q) + 2·(F·G′ − G·F′)/(p−q)²
//	Mⱼₖ = T(pⱼ, pₖ)    uⱼ = c(pⱼ)    wⱼ = pⱼ·dc/dp
//	e = r(m−i) + 2ir + i(i−1)    d log mass / d log s = e + 2A·⌊i/2⌋ − 2R
//
// De Bruijn's form has a row for each value still to come, so N = r. With αⱼ = A/2 + j:
//
//	∏ₗ (1 − t·y/xₗ) = Σₐ bₐ·yᵃ    μₗ = Σₐ bₐ/(A+l+a)
//	Mⱼₖ = 2·Σₐ (bₐ/αⱼ₊ₐ)·μⱼ₊ₐ₊ₖ − uⱼ·uₖ    uⱼ = Σₐ bₐ/αⱼ₊ₐ    wⱼ = ∏ₗ (1 − t/xₗ)
//	e = r(m−i)    d log mass / d log s = −2R for even r, and 2R for odd r
//
// The first form costs O(i³ + n·i) for a point, so it gives the leading values at any n.
//
// Both forms lose bits to cancellation. So each root is found at one precision and confirmed at a
// higher one, and both are raised until the two agree.
//
// Errors for bad arguments, or jobs over a limit, match [io/fs.ErrInvalid].
package pfaffian
