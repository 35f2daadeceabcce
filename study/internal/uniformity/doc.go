// Package uniformity holds the statistics behind study.Check: tests of whether matrices are an independent sample
// from the uniform law on a ball. Each allows for the rounding of the data: it turns its statistic into the interval
// that rounding allows, and tests the end that favours the sample.
//
// # The spectral ball
//
// Δ is an n×m matrix in units of the radius, and σ₁ its largest singular value. Each line names a test, and says
// what holds for a uniform sample.
//
//   - Membership: I − ΔΔᵀ has a Cholesky factor.
//   - Largest singular value: σ₁^(nm) is uniform, or σ₁^(2nm) in the complex case.
//   - Frobenius norm: it has a known mean and variance, to which a Beta distribution is fitted.
//   - Product of singular values: det ΔΔᵀ and det(I − ΔΔᵀ) are products of Beta variates, which gives Chernoff's bound.
//   - Other singular values: they agree with those of exact draws. This runs for n ≤ 128 and at least 10 draws.
//   - Row by row: the Cholesky pivots of ΔΔᵀ, and those of I − ΔΔᵀ, are independent Beta variates.
//   - Entries, rows and columns, their correlation, and each position: L·Δ has independent normal entries, for a
//     fresh L as in the direct method.
//   - Phases of entries: no complex row of L·Δ is near a real row times a phase.
//   - Determinants: their signs or phases are balanced. This runs for square matrices up to n = 128.
//   - Duplicate draws: no two are equal up to sign, beyond the coincidences that rounding allows.
//   - Consecutive draws: there is no correlation from one draw to the next.
//
// One matrix alone does not reveal an orthogonal matrix's corner whose order is off by one, QR without the fix of
// its signs, or a determinant that is always positive.
//
// # Other balls
//
// Under another norm, the norm of each draw, row or column, raised to its number of real entries, is uniform.
// Multiplying by a fresh Gamma variate makes the entries independent, and their ranks then go through the tests of
// entries and of repeats.
//
// A block goes through the tests above, on its first copy. For a symmetric or Hermitian block X, (I + X)/2 takes
// the place of ΔΔᵀ. Zeros, copies, symmetry and real entries must hold to within rounding.
//
// In each pair of blocks, in one draw or in neighbouring ones, the signs of any two real or imaginary parts agree
// only by chance. The entries at one place are uncorrelated, and so are the Frobenius norms. These tests miss
// dependence between draws that are not neighbours, dependence that takes three blocks to show, and dependence that
// leaves both signs and norms uncorrelated, as when one block's phase is twice another's. If the blocks have over 256
// real entries in all, only a random subset of the entries is paired. With under 32 draws, only entries at the same
// place are.
package uniformity
