// Package limits states how large a job may be, and refuses larger ones before
// they allocate. docs/limits.md lists the same figures for users.
package limits

import (
	"math"
	"strings"

	"github.com/ballsample/ballsample/internal/sys/fault"
)

// The limits that several packages share.
const (
	Side        = 1_000_000_000 // rows or columns
	Rank        = 200_000       // the smaller of the two: time grows with its square or cube
	Count       = 1_000_000_000_000
	Digits      = 10_000
	Bits        = 1 << 15     // a working precision fixed by the caller
	WorkingBits = 1 << 18     // one that is raised as needed
	Exponent    = 10_000      // decimal exponent, and length, of a number read exactly
	ListLength  = 1_000_000   // points, probabilities, indices or sizes
	ListDigits  = 200_000_000 // of the numbers in a list that is held exactly, written out in full
)

// ErrWorkingBits ends the raising of precision.
var ErrWorkingBits = fault.Invalidf("these values need more than the limit of %d bits of working precision",
	WorkingBits)

// BinaryExponent bounds that of a result, and leaves products room within big.Float's 32-bit exponents.
const BinaryExponent = 1 << 29

// ErrExponent refuses a result beyond [BinaryExponent].
var ErrExponent = fault.Invalidf("the result lies beyond the limit of 1e±160000000")

// Size checks the dimensions of a matrix.
func Size(rows, cols int) error {
	switch {
	case rows < 1 || cols < 1:
		return fault.Invalidf("size %d×%d: rows and columns must be at least 1", rows, cols)
	case max(rows, cols) > Side:
		return fault.Invalidf("size %d×%d is over the limit of %d rows or columns", rows, cols, Side)
	case min(rows, cols) > Rank:
		return fault.Invalidf("size %d×%d: the smaller side is over the limit of %d", rows, cols, Rank)
	}
	return nil
}

// Draws checks that draws first … first+count−1 exist.
func Draws(first uint64, count int) error {
	if count < 1 || int64(count) > Count {
		return fault.Invalidf("count %d is not between 1 and the limit of 1e12", count)
	}
	if first > math.MaxUint64-uint64(count-1) {
		return fault.Invalidf("%d draws from number %d run past the last draw, 2^64−1", count, first)
	}
	return nil
}

// Accuracy checks a number of significant digits.
func Accuracy(digits int) error {
	if digits < 1 || digits > Digits {
		return fault.Invalidf("digits %d is not between 1 and the limit of %d", digits, Digits)
	}
	return nil
}

// Precision checks a working precision.
func Precision(bits int) error {
	if bits < 2 || bits > Bits {
		return fault.Invalidf("precision %d is not between 2 and the limit of %d bits", bits, Bits)
	}
	return nil
}

// Radius checks that entries up to radius fit a float of the given width. At
// the top it leaves room for rounding, at the bottom for the smaller entries.
func Radius(radius float64, bits int) error {
	lowest, highest := 1e-300, 1.79e308
	if bits == 32 {
		lowest, highest = 1e-32, 3.4e38
	}
	switch {
	case !(radius > 0) || math.IsInf(radius, 0):
		return fault.Invalidf("radius %v: it must be positive and finite", radius)
	case radius > highest:
		return fault.Invalidf("radius %v overflows float%d (the limit is %v)", radius, bits, highest)
	case radius < lowest:
		return fault.Invalidf("radius %v underflows float%d (the limit is %v)", radius, bits, lowest)
	}
	return nil
}

// Workers checks a worker count; zero stands for all cores.
func Workers(workers int) error {
	if workers < 0 {
		return fault.Invalidf("workers %d is negative", workers)
	}
	return nil
}

// Variables checks the number of arrays in a file.
func Variables(count int) error {
	const most = 100_000
	if count > most {
		return fault.Invalidf("the file is over the limit of %d variables", most)
	}
	return nil
}

// Name refuses a name of draws that holds a NUL, which is kept for the streams of a matrix's blocks.
func Name(name string) error {
	if strings.ContainsRune(name, 0) {
		return fault.Invalidf("the name %.60q holds a NUL character", name)
	}
	return nil
}
