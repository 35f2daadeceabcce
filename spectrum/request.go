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

// Config describes a sampler.
type Config struct {
	Rows, Cols int      // either may be the larger
	Complex    bool     // the ball of complex matrices, from which only jacobi draws
	Radius     *big.Rat // nil means 1
	Seed       uint64
	Name       string // optional: each name has its own independent draws
	Workers    int    // 0 means all cores; never changes a result
	Top        int    // if not 0, a draw has only so many of its largest values
	// Gap replaces each value σ by the radius less σ, so that the values rise. A gap has digits of its own, however
	// close σ is to the radius, and as a float64 it is the nearest one, by any method.
	Gap bool
}

// A Request selects one draw. The zero value is the seed's draw number 0.
type Request struct {
	// Draw numbers the draws of a seed. Any one can be made alone.
	Draw uint64
	// Given fixes the leading singular values: strictly decreasing, above 0 and at most the radius.
	Given []*big.Rat
	// Uniforms, if not nil, replace the seed's: one in (0, 1) for each value to draw.
	// [Config.UniformCounts] lists the other lengths that will do.
	Uniforms []*big.Rat
}

// An Accuracy says how well a draw is to be computed. At most one of its fields is set, and none means float64.
type Accuracy struct {
	Digits int  // correct ones, as [Sampler.Sample] gives them
	Bits   uint // good ones, as [Sampler.Solve] gives them
	Prec   int  // a fixed working precision, as in [Sampler.SampleAt]
}

// Rank returns the number of the matrix's singular values.
func (c Config) Rank() int { return min(c.Rows, c.Cols) }

// Values returns the number of values in a draw.
func (c Config) Values() int { return cmp.Or(c.Top, c.Rank()) }

// UniformCounts lists the numbers of uniforms that a draw takes after so many given values: one for each value to
// draw, or for the given values too, whose own go unused. Those of the whole draw serve for its top as well.
func (c Config) UniformCounts(given int) []int {
	return []int{c.Values() - given, c.Values(), c.Rank() - given, c.Rank()}
}

// ErrUniformCount refuses too many uniforms, or too few.
func ErrUniformCount(got, need int) error {
	return fault.Invalidf("got %s, and need %d: one for each singular value to draw", fault.Count(got, "uniform"), need)
}

// Resolve checks a request, and returns it as a form sees it.
func (c Config) Resolve(r Request) (Draw, error) {
	if err := c.settle(); err != nil {
		return Draw{}, err
	}
	return c.draw(rng.NewKey(c.Seed, c.Name), r)
}

// settle checks the Config, and fills in its defaults.
func (c *Config) settle() error {
	if err := cmp.Or(limits.Size(c.Rows, c.Cols), limits.Workers(c.Workers), limits.Name(c.Name)); err != nil {
		return err
	}
	if c.Top < 0 || c.Top > c.Rank() {
		return fault.Invalidf("top %d is out of range: the matrix has %s", c.Top, fault.Count(c.Rank(), "singular value"))
	}
	c.Workers, c.Radius = parallel.Workers(c.Workers), cmp.Or(c.Radius, one)
	if c.Radius.Sign() <= 0 {
		return fault.Invalidf("the radius must be positive")
	}
	return nil
}

func (c *Config) draw(key rng.Key, r Request) (d Draw, err error) {
	d = Draw{N: c.Rank(), M: max(c.Rows, c.Cols), Top: c.Values(), Workers: c.Workers, Key: key, Number: r.Draw}
	d.Gap = c.Gap
	if len(r.Given) > d.Top && d.Top < d.N {
		return d, fault.Invalidf("%d values are given, and the top asks for only %d", len(r.Given), d.Top)
	}
	d.Given = OnUnitBall(r.Given, c.Radius)
	if err := checkGiven(d.N, d.Given); err != nil {
		return d, err
	}
	if r.Uniforms != nil {
		d.Uniforms, err = c.uniformsToInvert(r)
	}
	return d, err
}

// uniformsToInvert returns those of the values that are neither given nor below the top.
func (c *Config) uniformsToInvert(r Request) ([]*big.Rat, error) {
	uniforms, counts := r.Uniforms, c.UniformCounts(len(r.Given))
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
