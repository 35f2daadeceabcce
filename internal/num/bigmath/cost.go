package bigmath

import "math"

// ProductNanos is the rough time of a product and a sum. Past 2560 bits, math/big uses Karatsuba's method.
func ProductNanos(bits float64) float64 {
	const karatsuba = 2560
	if bits > karatsuba {
		return ProductNanos(karatsuba) * math.Pow(bits/karatsuba, 1.6)
	}
	return 60 + bits/16 + bits*bits/1e4
}

// FloatBytes is the rough size of a big.Float that has held a product: its mantissa keeps room for one of
// double length.
func FloatBytes(bits float64) float64 {
	const overhead = 96 // the header, and the spare words that math/big allocates
	return overhead + 2*bits/8
}
