// Package proof proves that printed digits are the correctly rounded ones, for a draw of singular values by the
// recursion or by package jacobi ([Sigma]), and for the law of one singular value ([Law]).
//
// The other packages test their digits, by two runs that must agree. This one encloses the true numbers in
// intervals, whose ends math/big rounds outwards, and checks that an interval lies within the numbers that round
// to the printed text. It shares no formula's code with those packages, and trusts no value that they return.
// It does share the random words, the checks of a request and the exact fractions that settle a true tie.
// Its estimates only choose a precision or a formula, or refuse a job for its time.
//
// Read interval.go and elementary.go for the arithmetic, and claim.go and draw.go for what a printed number asserts.
// The proof for jacobi is in variates.go, bidiagonal.go and count.go. For the recursion and the laws, read number.go
// for the derivatives and matrix.go for the eliminations. The formulas are in next.go and alone.go, and witness.go
// and law.go apply them.
//
// # The law
//
// An n×m matrix, n ≤ m, is uniform on the ball of radius ρ. In the real case its ordered singular values have
// a joint density proportional to
//
//	∏ᵢ σᵢ^(m−n) · ∏ᵢ<ⱼ (σᵢ² − σⱼ²).
//
// N. G. de Bruijn's formula ("On some multiple integrals involving determinants", 1955) integrates this over
// any of the values, and gives a Pfaffian. In the complex case Andréief's identity gives a determinant.
//
// # A draw of jacobi
//
// The true draw is the singular values of ρ·B, for the upper bidiagonal matrix B of A. Edelman and B. D. Sutton
// ("The beta-Jacobi matrix model, the CS decomposition, and generalized singular value problems", 2008). They show
// that these have the law above. With a = m − n, and with β = 1, b = 1 if real and β = 2, b = 0 if complex,
//
//	diagonal         cₙ, cₙ₋₁·s′ₙ₋₁, …, c₁·s′₁      cₖ²  ~ Beta(β(a+k)/2, β(b+k)/2)      sₖ²  = 1 − cₖ²
//	superdiagonal    sₙ·c′ₙ₋₁, …, s₂·c′₁            c′ₖ² ~ Beta(βk/2, β(a+b+1+k)/2)      s′ₖ² = 1 − c′ₖ².
//
// Each Beta variate is X/(X+Y), for two χ² variates. Those come, by rejection, from uniforms whose endless binary
// digits the seed fixes. So B is an exact matrix of real numbers. It is a block of an orthogonal matrix, and its
// norm is below 1. The proof has three steps.
//
// First we enclose its entries. A uniform lies in an interval, since only so many of its digits are read. Each
// rejection step is decided by the sign of an interval. If that holds 0, we start again at a higher precision. Let
// z₁ … z₂ₙ₋₁ be the lower ends for the squared entries, in the order diagonal, superdiagonal, diagonal, and so on.
//
// Second, we count the squared singular values above a number x > 0. Put the √zₖ beside a diagonal of zeros. That
// symmetric tridiagonal matrix has the eigenvalues ±σᵢ. Take the leading minors of √x less that matrix, and divide
// those of odd order by √x:
//
//	q₀ = q₁ = 1        qₖ₊₁ = x·qₖ − zₖ·qₖ₋₁ for odd k        qₖ₊₁ = qₖ − zₖ·qₖ₋₁ for even k.
//
// By Sturm's theorem, the count is the number of changes of sign in q₀ … q₂ₙ, with any zeros left out. We compute
// each qₖ₊₁ exactly from the two before it, and then cut it to p bits. That multiplies it by some gₖ, where
// |gₖ − 1| < u = 2^(1−p). Divide each computed q by all the g so far, which changes no sign. The quotients obey the
// recurrence exactly, with zₖ/gₖ₋₁ in place of zₖ. So the count is exact for a matrix with those squared entries.
//
// Third, we bound what those changes do. To multiply one entry of a bidiagonal matrix by α > 1 is to multiply some
// rows by α and some columns by 1/α, or the other way round. That moves each singular value by at most the factor α
// (J. Demmel and W. Kahan, "Accurate singular values of bidiagonal matrices", 1990). So each σᵢ² of B is strictly
// within the factor
//
//	F = ∏ₖ (the upper end for entry k)/(zₖ·(1−u))
//
// of the one that a count sees. If the count at s²·F or above is at least i, then σᵢ > s. If the count at s²/F or
// below is less than i, then σᵢ < s. If neither is so, the precision rises. A value's digits are proved by two such
// counts, at the ends of the numbers that round to its text. The method's value only says which count to try first.
//
// # A draw of the recursion
//
// Let Tᵢ(σ₁ … σᵢ₋₁) be the s at which the CDF of σᵢ, given the values above it, equals the uniform uᵢ. The true
// draw has σᵢ = Tᵢ(σ₁ … σᵢ₋₁). For i > 1, Tᵢ has two properties.
//
//   - It is homogeneous of degree 1, since the joint density is homogeneous.
//   - It rises with each argument. The logarithm of σᵢ² − σⱼ² has a positive mixed derivative, and the
//     ordered values form a lattice. So the joint density is multivariate totally positive of order 2, and so are
//     its marginals. The conditional law of one variable of such a density rises with the others
//     (S. Karlin and Y. Rinott, "Classes of orderings of measures and related correlation inequalities I", 1980).
//
// So if each earlier value is within some factor of the true one, Tᵢ of them is within that factor of σᵢ:
// errors pass on without growing. We take a method's values vᵢ as exact numbers, and check for each alone that
//
//	CDF(vᵢ·(1−δ) | v₁ … vᵢ₋₁) < uᵢ < CDF(vᵢ·(1+δ) | v₁ … vᵢ₋₁).
//
// Then the k-th value that was drawn, and not given, is within a factor (1−δ)^±k of the true one.
//
// # Gaps and ties
//
// The gap ρ − σ is above a number y exactly if σ is below ρ − y. That difference is taken in exact fractions, so
// both proofs of a draw cover its gaps too.
//
// No interval can show that a number lies exactly halfway between two roundings. A seed's draw does so with
// probability 0, and would be refused at the limit on precision. For a draw from given uniforms, and for the law that
// follows given values, package internal/num/rational decides a tie in exact fractions, as it does for the methods.
// For a draw, package spectrum first guesses the fraction that is to be confirmed. The law of one value alone is a
// fraction whose denominator alone.go bounds, so a narrow enough interval decides it.
//
// Errors for bad arguments, or for a proof that is over the limit on time, match [io/fs.ErrInvalid].
package proof
