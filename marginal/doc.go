// Package marginal gives the exact law of any one singular value of a uniform draw from the
// spectral-norm ball, real or complex, at any size and to any number of digits.
// A [Law] gives digits, one point at a time, and a [Group] does so for several values together.
// A [Distribution] gives float64s, for many points.
//
// # The algorithm
//
// On the unit ball, package internal/roots gives the law of the number of singular values below a point, and
// its documentation has the formulas. A quantile is a search over such points (quantile.go). A moment is an
// integral over them, found in two ways that must agree (integral.go).
//
// Package internal/table interpolates those points in float64 for a Distribution, and integrates functions
// against its density.
//
// # Digits
//
// Each value is computed at two precisions, which are raised until the results agree.
// A result that is rounded to the digits asked for gives the digits of the true value, in the far
// tails too. A true tie goes to the even digit.
//
// Errors for bad arguments, or for jobs that would take too long, match [io/fs.ErrInvalid].
package marginal
