package table

import "math"

// An estimate is a number and its uncertainty, in units of e^log, so that no tail underflows.
type estimate struct {
	log   float64
	value float64
	size  float64 // the same sum, over the moduli of its terms
	error float64 // of the rule, which more nodes would remove
	doubt float64 // from rounding and extrapolation, which they would not
}

// nothing is 0. Its unit is finite, so that differences of units are numbers.
var nothing = estimate{log: -1e300}

// exactly returns value·e^log.
func exactly(value, log float64) estimate {
	if value == 0 || log < nothing.log {
		return nothing
	}
	return estimate{log: log + Log(math.Abs(value)), value: math.Copysign(1, value), size: 1}
}

// in returns the same number in units of e^log.
func (e estimate) in(log float64) estimate {
	factor := math.Exp(e.log - log)
	return estimate{log, factor * e.value, factor * e.size, factor * e.error, factor * e.doubt}
}

func (e estimate) plus(other estimate) estimate {
	log := max(e.log, other.log)
	e, other = e.in(log), other.in(log)
	return estimate{log, e.value + other.value, e.size + other.size, e.error + other.error, e.doubt + other.doubt}
}

// logOf returns the logarithm of so many of its units.
func (e estimate) logOf(units float64) float64 { return e.log + math.Log(units) }

// float returns so many of its units.
func (e estimate) float(units float64) float64 {
	root := math.Exp(e.logOf(math.Abs(units)) / 2) // since on some CPUs Exp overflows before a float64 does
	return math.Copysign(root*root, units)
}
