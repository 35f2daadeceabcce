// Package proof proves that printed digits are the correctly rounded ones, for a draw of singular values by the
// recursion ([Sigma]) and for the law of one singular value ([Law]).
//
// The other packages test their digits, by two runs that must agree. This one encloses the true numbers in
// intervals, whose ends math/big rounds outwards, and checks that an interval lies within the numbers that round
// to the printed text. It shares no formula's code with those packages, and trusts no value that they return.
// It does share the random streams, the checks of a request and the exact fractions that settle a true tie.
// Its estimates only choose a precision or a formula, or refuse a job for its time.
//
// Read interval.go and number.go for the arithmetic, claim.go for what a printed number asserts, and matrix.go
// for the eliminations. The formulas are in next.go and alone.go, and draw.go and law.go apply them.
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
// # A draw
//
// Let Tᵢ(σ₁ … σᵢ₋₁) be the s at which the CDF of σᵢ, given the values above it, equals the uniform uᵢ. The true
// draw has σᵢ = Tᵢ(σ₁ … σᵢ₋₁). For i > 1, Tᵢ has two properties.
//
//   - It is homogeneous of degree 1, since the joint density is homogeneous.
//   - It rises with each argument. The logarithm of σᵢ² − σⱼ² has a positive mixed derivative, and the
//     ordered values form a lattice. So the joint density is multivariate totally positive of order 2, and so are
//     its marginals. The conditional law of one variable of such a density rises with the others
//     (S. Karlin and Y. Rinott, "Classes of orderings of
//     measures and related correlation inequalities I", 1980).
//
// So if each earlier value is within some factor of the true one, Tᵢ of them is within that factor of σᵢ:
// errors pass on without growing. We take a method's values vᵢ as exact numbers, and check for each alone that
//
//	CDF(vᵢ·(1−δ) | v₁ … vᵢ₋₁) < uᵢ < CDF(vᵢ·(1+δ) | v₁ … vᵢ₋₁).
//
// Then the k-th value that was drawn, and not given, is within a factor (1−δ)^±k of the true one.
//
// # Ties
//
// No interval can show that a number lies exactly halfway between two roundings. For a draw, and for the law
// that follows given values, package internal/num/rational decides that in exact fractions, as it does for the methods.
// For a draw, spectrum/ties.go first guesses the fraction that is to be confirmed. The law of one value
// alone is a fraction whose denominator alone.go bounds, so a narrow enough interval decides it.
//
// Errors for bad arguments, or for a proof that is over the limit on time, match [io/fs.ErrInvalid].
package proof
