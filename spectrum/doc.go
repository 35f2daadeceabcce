// Package spectrum owns a draw of singular values. Its [Driver] checks a [Request], cuts it to its top,
// chooses the [Form] that is estimated to be fastest, scales the values by the radius, and rounds them once.
//
// A form supplies only its mathematics, its cost and its limit. The Samplers of the packages jacobi,
// zrecursion, pfaffian and fredholm are calls of a driver, and so are the command and its clients.
package spectrum
