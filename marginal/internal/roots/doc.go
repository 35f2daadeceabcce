// Package roots gives the exact law of the number of singular values below a point of the unit ball.
//
// The matrix is n×m with n ≤ m, the ball has radius 1, a = m − n and t = s². Let N be the number
// of singular values below s, so that
//
//	P(σₖ ≤ s) = P(N ≥ n − k + 1).
//
// The law of N follows from n roots λ₀, λ₁, …, whose moduli fall from 1 to 0 and whose signs
// alternate. Only a few dozen are neither ±1 nor 0 to the working precision, and each costs O(n).
//
// The basis is the orthonormal polynomials of the weight xᵃ on [0, 1]. Let pₖ be their
// values at t, times √(tᵃ), and rₖ their values at 1:
//
//	d₀ = (a+1)/(a+2)    dₖ = 1/2 + a²/(2(2k+a)(2k+a+2))
//	rₖ = √(2k+a+1)      bₖ = k(k+a)/((2k+a)·rₖ·rₖ₋₁)
//	p₀ = r₀·√(tᵃ)       bₖ₊₁·pₖ₊₁ = (t − dₖ)·pₖ − bₖ·pₖ₋₁
//
// The λⱼ² are the eigenvalues of the Gram matrix of those polynomials on [0, t]. They crowd at 0
// and 1, but that matrix commutes with a tridiagonal T whose eigenvalues χⱼ lie well apart, as in
// Slepian's problem of prolate functions:
//
//	Tₖₖ = (nm − k(k+a+1) − a/2)·(dₖ − t)    Tₖ₋₁,ₖ = bₖ·(nm − k(k+a))
//
// Let eⱼ be T's eigenvectors, by rising eigenvalue. Each is located in float64 (guide.go), and
// refined by Rayleigh quotients (eigenvector.go). The roots (walk.go) are then
//
//	|λⱼ| = s·|p·eⱼ| / |r·eⱼ|
//	λⱼ₊₁/λⱼ = D(eⱼ, eⱼ₊₁) / D(eⱼ₊₁, eⱼ)    D(e, f) = Σₖ rₖfₖ·(rₖeₖ/2 + r₀e₀ + … + rₖ₋₁eₖ₋₁)
//	d log λⱼ / d log s = (r·eⱼ)² / (eⱼ·eⱼ)
//
// The first line cancels for roots near 0 or ±1, so it is used once, where χ changes sign and λ²
// is near 1/2. The ratios lead from there to the others. The first and last lines both come from
// differentiating λ²: by the end t of the interval [0, t], and by the end 1 of [0, 1].
//
// In the complex case N is a sum of independent Bernoulli(λⱼ²) variates. In the real case
// (count.go), start from the polynomials Even = 1 and Odd = 0 in y, and for each root in turn
//
//	(Even, Odd) ← ((1−λ)·Even − λy·Odd,  (1+λ)·Odd + λ·Even).
//
// Then P(N = 2i) and P(N = 2i+1) are the coefficients of yⁱ in Even and in Odd.
//
// docs/method.md outlines the proof of these formulas. The tests of package marginal also compare them with
// exact rationals, with independent Pfaffians and determinants, with closed forms and with draws.
//
// A value picked at random (any.go) needs no roots, and takes O(n) operations.
package roots
