// Package spectrum draws the singular values of a matrix that is uniform on the spectral-norm ball.
//
// A [Config] describes the ball and the seed, a [Request] selects one draw, and a [Sampler] makes it, in float64 or
// to any number of correct digits. Get a Sampler from the New of a method: jacobi, zrecursion, pfaffian or fredholm.
//
// A method supplies only a [Form]: its mathematics, its cost and its limit. The Sampler does the rest for all of them.
// It checks the request, runs the form that is estimated to be fastest, scales the values by the radius, and rounds
// them once.
//
// Errors for bad arguments, or jobs over a limit, match [io/fs.ErrInvalid].
package spectrum
