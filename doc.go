// Package ballsample is the root of a library that draws matrices exactly uniformly from the spectral-norm ball,
// which holds the matrices that stretch no vector by more than a radius.
//
// Start with the package for what you want:
//
//   - [github.com/ballsample/ballsample/ball] draws whole matrices, their factors, or their singular
//     values alone, in floats or to any number of digits. Most programs need nothing else.
//   - [github.com/ballsample/ballsample/fredholm] draws singular values by the recursion, which can also
//     start from values that you give, or invert uniforms of your own.
//   - [github.com/ballsample/ballsample/marginal] gives the exact distribution of any one singular value.
//   - [github.com/ballsample/ballsample/proof] proves the digits of a draw or of a distribution.
//   - [github.com/ballsample/ballsample/study] measures the shortcut Σ = I and the bits that the recursion
//     loses, and tests whether a sample is uniform.
//   - [github.com/ballsample/ballsample/perturb] adds a draw to each weight matrix of a checkpoint.
//
// The packages jacobi, pfaffian, zrecursion and approx each hold one method, for a program that must name it, and
// published holds Metel's algorithm as printed. Package spectrum has the types that the methods share.
// The packages bigpoly and inversion are tools of the recursion that may serve elsewhere.
//
// In every package, errors for bad arguments or for jobs over a limit match [io/fs.ErrInvalid].
package ballsample
