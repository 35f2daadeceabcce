// Package study answers questions about the uniform law on the spectral-norm ball:
// how far the Σ = I shortcut is from it ([Compare], [Tolerance]), what working
// precision buys ([Precision]), and whether given matrices follow it ([Check]).
//
// It returns data and prints nothing. The results' JSON is the command's. No
// result depends on the number of workers.
//
// Errors for bad arguments, or jobs over a limit, match [io/fs.ErrInvalid].
package study
