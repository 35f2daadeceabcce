package proof

import "math/big"

// A number is an interval, and for a density also the interval of its derivative by the point s.
type number struct {
	interval
	slope *interval // nil means exactly 0
}

func constant(fraction *big.Rat, prec uint) number { return number{interval: enclose(fraction, prec)} }

// variable returns the point itself, whose derivative is 1.
func variable(s *big.Rat, prec uint) number {
	return number{enclose(s, prec), new(enclose(big.NewRat(1, 1), prec))}
}

// whole returns k, at x's precision.
func (x number) whole(k int64) number { return number{interval: x.interval.whole(k)} }

func (x number) derivative() interval {
	if x.slope == nil {
		return x.interval.whole(0)
	}
	return *x.slope
}

func (x number) plus(y number) number {
	z := number{interval: x.interval.plus(y.interval)}
	if x.slope != nil || y.slope != nil {
		z.slope = new(x.derivative().plus(y.derivative()))
	}
	return z
}

func (x number) minus(y number) number {
	z := number{interval: x.interval.minus(y.interval)}
	if x.slope != nil || y.slope != nil {
		z.slope = new(x.derivative().minus(y.derivative()))
	}
	return z
}

func (x number) times(y number) number {
	z := number{interval: x.interval.times(y.interval)}
	if x.slope != nil || y.slope != nil {
		z.slope = new(x.derivative().times(y.interval).plus(x.interval.times(y.derivative())))
	}
	return z
}

func (x number) over(y number) number {
	inverse := y.inverse()
	z := number{interval: x.interval.times(inverse)}
	if x.slope != nil || y.slope != nil {
		z.slope = new(x.derivative().minus(z.interval.times(y.derivative())).times(inverse))
	}
	return z
}

// power returns x^exponent, for an exponent of at least 0, by squaring.
func (x number) power(exponent int64) number {
	if exponent == 0 {
		return x.whole(1)
	}
	root := x.power(exponent / 2)
	if exponent%2 == 0 {
		return root.times(root)
	}
	return root.times(root).times(x)
}
