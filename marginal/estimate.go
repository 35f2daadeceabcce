package marginal

import (
	"math"

	"github.com/ballsample/ballsample/internal/sys/fault"
)

// An estimate is a number and its uncertainty, in units of e^log, so that no tail underflows.
type estimate struct {
	log   float64
	value float64
	size  float64 // the same sum, over the moduli of its terms
	error float64 // what more nodes would remove
	doubt float64 // what they would not
}

// nothing is 0. Its unit is finite, so that differences of units are numbers.
var nothing = estimate{log: -1e300}

// exactly returns value·e^log.
func exactly(value, log float64) estimate {
	if value == 0 || log < nothing.log {
		return nothing
	}
	return estimate{log: log + logOfAny(math.Abs(value)), value: math.Copysign(1, value), size: 1}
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

// An outcome is what a quadrature found.
type outcome struct {
	estimate
	inexact float64 // the uncertainty, as a share of the size
	worst   float64 // the s around which most of it lies
}

// judged returns the value, unless it may be further off than was promised, and than the caller accepts.
func (o outcome) judged(epsAbs, epsRel float64) (float64, error) {
	const promised, useless = 1e-10, 1e-3
	value, uncertainty := o.float(o.value), o.float(o.inexact*o.size)
	accepted := o.inexact <= promised || uncertainty < epsAbs || uncertainty < epsRel*math.Abs(value)
	switch {
	case math.IsNaN(value) || !accepted && !(o.inexact < useless):
		return 0, fault.Invalidf("the integral does not converge near %.6g, and may be infinite", o.worst)
	case math.IsInf(value, 0):
		return 0, fault.Invalidf("the integral is about 1e%.0f, which overflows a float64", o.logOf(o.size)/math.Ln10)
	case !accepted:
		return 0, fault.Invalidf("the integral is about %.6g, but may be off by %.1g, mostly near %.6g: name any pole "+
			"there in points, or have expect accept that with epsabs=%.1g", value, uncertainty, o.worst, 2*uncertainty)
	}
	return value, nil
}
