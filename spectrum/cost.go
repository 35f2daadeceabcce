package spectrum

import (
	"fmt"
	"math"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

// A Cost is what one draw takes on one core, as sums of named terms.
type Cost struct {
	Prec         uint // the highest working precision
	Time, Memory []Term
}

// A Term is so many of some step or thing, each of which takes Rate nanoseconds or bytes. The program
// bench/costs fits the rates.
type Term struct {
	Name        string
	Count, Rate float64
}

// Nanos returns the whole time.
func (c Cost) Nanos() float64 { return sum(c.Time) }

// Bytes returns the whole memory.
func (c Cost) Bytes() float64 { return sum(c.Memory) }

func sum(terms []Term) (total float64) {
	for _, term := range terms {
		total += term.Count * term.Rate
	}
	return total
}

// Plan returns the attempt at a draw that has this cost.
func (c Cost) Plan(d Draw) ziv.Plan {
	values := fault.Count(d.Top-len(d.Given), "value")
	cause := fmt.Sprintf("it draws %s of a %d×%d matrix at %d bits", values, d.N, d.M, c.Prec)
	return ziv.Plan{Prec: c.Prec, Nanos: c.Nanos(), Bytes: c.Bytes(), Cause: cause}
}

// An Outline is a rough guess at a draw, for the models of cost. No digit of a result rests on it.
type Outline struct {
	LogSigma []float64 // log₂ of each value
	// Closeness is, for each value, how many leading bits it shares with the one before it, or with 1.
	Closeness []float64
}

// Outline guesses the draw's values. A value's gap to the one before it is about that of evenly spaced angles
// whose cosines span the spectrum, stretched or shrunk by its uniform.
func (d Draw) Outline() Outline {
	n, m := float64(d.N), float64(d.M)
	o := Outline{make([]float64, d.Top), make([]float64, d.Top)}
	logUpper := 0.0
	for i := range d.Top {
		if i < len(d.Given) {
			o.LogSigma[i] = bigmath.Log2Rat(d.Given[i])
			o.Closeness[i] = float64(bigmath.Closeness(OnUnitBall(d.Given[i:i+1], Upper(d.Given[:i]))))
			logUpper = o.LogSigma[i]
			continue
		}
		// Against z = ln(upper/s), a law is close to the hyperbola −ln CDF = √(K² + (power·z)²) − K.
		power := (n - float64(i)) * (m - float64(i))
		k := math.Pow(power*usualGap(n, m, float64(i)), 2) / (2 * math.Ln2)
		logTarget := math.Log2(math.Ln2) // of −ln u, at the median
		if d.Uniforms != nil {
			logTarget = bigmath.Depth(d.Uniform(i, 16))
		}
		logZ := (logTarget+math.Log2(math.Exp2(logTarget)+2*k+math.SmallestNonzeroFloat64))/2 - math.Log2(power)
		logUpper -= math.Exp2(logZ) / math.Ln2
		o.LogSigma[i], o.Closeness[i] = logUpper, max(0, -logZ)
	}
	return o
}

// usualGap returns about ln(σᵢ/σᵢ₊₁) in a typical draw, or 0 for the first value, which repels none.
func usualGap(n, m, i float64) float64 {
	if i == 0 {
		return 0
	}
	width := 4 * n * m / ((n + m) * (n + m)) // of the squared values, which end at 1
	logSquare := func(i float64) float64 { return math.Log1p(-width * math.Pow(math.Sin(math.Pi/2*i/(n+1)), 2)) }
	return (logSquare(i) - logSquare(i+1)) / 2
}
