package spectrum

import (
	"cmp"
	"math/big"
	"slices"

	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/parallel"
)

// A Request is all that decides a run of numbered draws.
type Request struct {
	Rows, Cols int      // either may be the larger
	Complex    bool     // the ball of complex matrices
	Radius     *big.Rat // nil means 1
	Seed       uint64
	Name       string
	Workers    int // 0 means all cores
	Top        int // if not 0, a draw has only so many of its largest values
	Inputs
	// Digits asks for correct digits, and Prec instead for a fixed working precision. Neither means float64.
	Digits, Prec int
}

// Inputs replace some of the seed's randomness.
type Inputs struct {
	Given []*big.Rat // the leading values, on the unit ball
	// Uniforms, if not nil, returns those that a draw inverts. [Request.UniformCounts] says how many.
	Uniforms func(draw uint64) []*big.Rat
}

// Fixed returns inputs that are the same for every draw. Either may be nil.
func Fixed(given, uniforms []*big.Rat) Inputs {
	if uniforms == nil {
		return Inputs{Given: given}
	}
	return Inputs{given, func(uint64) []*big.Rat { return uniforms }}
}

// Any reports whether there are inputs.
func (in Inputs) Any() bool { return len(in.Given) > 0 || in.Uniforms != nil }

// Rank returns the number of the matrix's singular values.
func (r *Request) Rank() int { return min(r.Rows, r.Cols) }

// Values returns the number of values in a draw.
func (r *Request) Values() int { return cmp.Or(r.Top, r.Rank()) }

// Random reports whether the draws depend on the seed.
func (r *Request) Random() bool { return r.Uniforms == nil && len(r.Given) < r.Values() }

// UniformCounts lists the numbers of uniforms that a draw takes: one for each value to draw, or for the
// given values too, whose own go unused. Those of the whole draw serve for its top as well.
func (r *Request) UniformCounts() []int {
	return []int{r.Values() - len(r.Given), r.Values(), r.Rank() - len(r.Given), r.Rank()}
}

// Check refuses a request that no form could draw. It does not look at the uniforms.
func (r *Request) Check() error {
	err := cmp.Or(limits.Size(r.Rows, r.Cols), limits.Workers(r.Workers), limits.Name(r.Name))
	switch {
	case err != nil:
		return err
	case r.Digits != 0 && r.Prec != 0:
		return fault.Invalidf("give %v or %v, not both", fault.Flag("digits"), fault.Flag("prec"))
	case r.Digits != 0:
		err = limits.Accuracy(r.Digits)
	case r.Prec != 0:
		err = limits.Precision(r.Prec)
	}
	return cmp.Or(err, CheckTop(r.Rank(), r.Values()), r.checkGiven())
}

// CheckTop refuses to keep more leading values than the n that there are, or none.
func CheckTop(n, top int) error {
	if top < 1 || top > n {
		return fault.Invalidf("top %d is out of range: the matrix has %s", top, fault.Count(n, "singular value"))
	}
	return nil
}

func (r *Request) checkGiven() error {
	if len(r.Given) > r.Values() && r.Values() < r.Rank() {
		return fault.Invalidf("%d values are given, and %v asks for only %d", len(r.Given), fault.Flag("top"), r.Top)
	}
	return checkGiven(r.Rank(), r.Given)
}

// Draw checks the request, and returns one of its draws.
func (r *Request) Draw(number uint64) (Draw, error) {
	if err := r.Check(); err != nil {
		return Draw{}, err
	}
	draw, err := r.draw(rng.NewKey(r.Seed, r.Name), number)
	draw.Workers = parallel.Workers(r.Workers)
	return draw, err
}

// draw checks only the inputs.
func (r *Request) draw(key rng.Key, number uint64) (Draw, error) {
	if err := r.checkGiven(); err != nil {
		return Draw{}, err
	}
	uniforms, err := r.uniformsOf(number)
	return Draw{
		N: r.Rank(), M: max(r.Rows, r.Cols), Top: r.Values(), Workers: r.Workers,
		Key: key, Number: number, Given: r.Given, Uniforms: uniforms,
	}, err
}

// ErrUniformCount refuses too many uniforms, or too few.
func ErrUniformCount(got, need int) error {
	return fault.Invalidf("got %s, and need %d: one for each singular value to draw", fault.Count(got, "uniform"), need)
}

// uniformsOf returns those of a draw's values that are neither given nor below its top, or nil for the seed's.
func (r *Request) uniformsOf(draw uint64) ([]*big.Rat, error) {
	if r.Uniforms == nil {
		return nil, nil
	}
	uniforms, counts := r.Uniforms(draw), r.UniformCounts()
	match := slices.Index(counts, len(uniforms))
	if match < 0 {
		return nil, ErrUniformCount(len(uniforms), counts[0])
	}
	for i, u := range uniforms {
		if u == nil || u.Sign() <= 0 || u.Cmp(one) >= 0 {
			return nil, fault.Invalidf("uniform %d is not strictly between 0 and 1", i+1)
		}
	}
	if coversGiven := match%2 == 1; coversGiven {
		uniforms = uniforms[len(r.Given):]
	}
	return uniforms[:counts[0]], nil
}
