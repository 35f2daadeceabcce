package spectrum

import (
	"context"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/rng"
)

// A Form is one way to a draw's values on the unit ball, in decreasing order. It is never asked for a
// draw whose values are all given.
type Form struct {
	Name string
	// Recursion says that it is a form of the recursion. These all make the same draws, and take given values.
	Recursion bool
	Uniforms  bool // it takes uniforms in place of the seed's
	Complex   bool // it also draws from the complex ball

	// Solve, if not nil, returns the values good to so many bits.
	Solve func(ctx context.Context, d Draw, bits uint) ([]*big.Float, error)
	// Unchecked, if not nil, returns what a fixed working precision gives, or [ErrBreakdown].
	Unchecked func(ctx context.Context, d Draw, prec uint) ([]*big.Float, error)
	// Fill, if not nil, is a quicker way to float64s than to round the result of Solve.
	Fill func(ctx context.Context, d Draw, dst []float64) error

	// Cost is its one model of time and memory. The time must not depend on the machine or the workers.
	Cost func(d Draw, goal Goal) Cost

	// MostRank, if not 0, is the largest min(rows, cols) for which it may be named.
	MostRank int
	// Hours, if it is over 1, is the default limit on time: one that lets it reach that rank.
	Hours float64
	// MostBits, if not 0, is all that its values have, whatever the working precision.
	MostBits int
}

// An Opener readies a form for a Config that has been checked, and has its defaults. It allocates nothing large.
type Opener func(c Config) (Form, error)

// A Goal is what a form is asked for: the call of one of its functions.
type Goal struct {
	Mode Mode
	Bits uint // to solve for, or to work with
}

// A Mode names a function of a Form.
type Mode int

// The modes.
const (
	Solving Mode = iota
	Unchecked
	Filling
)

// A Draw is one draw of a checked request, as a form sees it.
type Draw struct {
	N, M    int // N ≤ M
	Top     int // the number of values wanted, the given ones included
	Workers int // at least 1
	Key     rng.Key
	Number  uint64
	Gap     bool       // which is no concern of a form
	Given   []*big.Rat // on the unit ball
	// Uniforms has one for each value to draw, or is nil if they are the seed's.
	Uniforms []*big.Rat
}

// Uniform returns the u behind value i, with u and 1−u both good to so many bits.
func (d Draw) Uniform(i int, bits uint) *big.Float {
	if d.Uniforms == nil {
		stream := d.Key.Stream(d.Number, rng.Inversion, uint64(i))
		return stream.Fraction(bits)
	}
	const roundingBits = 2 // for the rounding of u, and for that of its closeness to 1
	u := d.Uniforms[i-len(d.Given):][:1]
	return bigmath.RoundAll(u, bits+bigmath.Closeness(u)+roundingBits)[0]
}

// Leading returns the given values, with both they and their gaps good to so many bits.
func (d Draw) Leading(bits uint) []*big.Float {
	return bigmath.RoundAll(d.Given, bits+bigmath.Closeness(d.Given))
}
