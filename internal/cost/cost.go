// Package cost estimates what drawing n singular values takes on one core. The
// figures are rough fits to the benchmarks. They size batches and default counts,
// and never affect a draw.
package cost

import "math"

// JacobiNanos is the time of a float64 draw from the bidiagonal model.
func JacobiNanos(n int) float64 { return float64(n) * (300 + 11*float64(n)) }

// RecursionNanos is the time of a draw by the Z recursion.
func RecursionNanos(n int) float64 { return 5e4*float64(n) + 40*math.Pow(float64(n), 5) }

// RecursionBytes is the memory of such a draw.
func RecursionBytes(n int) float64 { return math.Pow(float64(n), 4) * (26 + float64(n*n)/120) }

// PublishedNanos is the time of a float64 draw by the printed algorithm.
func PublishedNanos(n int) float64 { return 1e5*float64(n) + 2000*math.Pow(float64(n), 4) }
