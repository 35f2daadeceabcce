package spectrum

import (
	"cmp"
	"context"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// ErrBreakdown reports that a fixed working precision was too low to finish a draw.
var ErrBreakdown = ziv.ErrImprecise

// A Sampler draws singular values, in decreasing order. It is safe for concurrent use if its forms are,
// as those of jacobi, zrecursion, pfaffian and fredholm are.
type Sampler struct {
	config Config
	key    rng.Key
	scale  float64 // the radius, rounded
	// The first form is its own. The others stand in for that one where they are faster.
	forms []Form
}

// New returns a sampler that runs a form, or one of the stand-ins where that makes the same draw faster.
func New(c Config, own Opener, standIns ...Opener) (*Sampler, error) {
	if err := c.settle(); err != nil {
		return nil, err
	}
	s := &Sampler{config: c, key: rng.NewKey(c.Seed, c.Name)}
	s.scale, _ = c.Radius.Float64()
	for _, open := range append([]Opener{own}, standIns...) {
		form, err := open(c)
		if err != nil {
			return nil, err
		}
		s.forms = append(s.forms, form)
	}
	switch form := s.forms[0]; {
	case c.Complex && !form.Complex:
		return nil, fault.Invalidf("the %s method is real only", form.Name)
	case form.MostRank > 0 && c.Rank() > form.MostRank:
		return nil, fault.Invalidf("size %d×%d is over %s's limit of %d for the smaller side",
			c.Rows, c.Cols, form.Name, form.MostRank)
	}
	return s, nil
}

// Config returns the sampler's own, with its defaults filled in.
func (s *Sampler) Config() Config { return s.config }

// resolve checks a request, and returns it and its accuracy as the forms see them.
func (s *Sampler) resolve(r Request, a Accuracy) (Draw, Goal, error) {
	own := &s.forms[0]
	draw, err := s.config.draw(s.key, r)
	switch {
	case len(r.Given) > 0 && !own.Recursion:
		return draw, Goal{}, fault.Invalidf("the %s method takes no given values", own.Name)
	case r.Uniforms != nil && !own.Uniforms:
		return draw, Goal{}, fault.Invalidf("the %s method takes no uniforms", own.Name)
	case a.Digits != 0 && a.Prec != 0:
		return draw, Goal{}, fault.Invalidf("ask for correct digits or for a fixed precision, not both")
	case (a.Digits != 0 || a.Bits != 0 || draw.Gap) && own.Solve == nil:
		return draw, Goal{}, fault.Invalidf("the %s method has no correct digits to offer", own.Name)
	case a.Prec != 0 && own.Unchecked == nil:
		return draw, Goal{}, fault.Invalidf("the %s method works in float64 alone", own.Name)
	case a.Digits != 0:
		return draw, Goal{Solving, ziv.Bits(a.Digits)}, cmp.Or(limits.Accuracy(a.Digits), err)
	case a.Bits != 0:
		return draw, Goal{Solving, a.Bits}, err
	case a.Prec != 0:
		return draw, Goal{Unchecked, uint(a.Prec)}, cmp.Or(limits.Precision(a.Prec), err)
	case own.Fill != nil && !draw.Gap:
		return draw, Goal{Mode: Filling}, err
	}
	return draw, Goal{Solving, float64Bits}, err
}

// Sample returns a draw whose values round to so many significant digits as the true ones do.
// A true tie goes to the even digit. More digits refine the same draw.
func (s *Sampler) Sample(ctx context.Context, r Request, digits int) ([]*big.Float, error) {
	draw, _, err := s.resolve(r, Accuracy{Digits: cmp.Or(digits, 1)}) // ziv.Round refuses 0
	if err != nil {
		return nil, err
	}
	return ziv.Round(ctx, digits, s.solver(draw), s.tieSide(draw))
}

// Refiner returns [Sampler.Sample] for one request, as a function of the digits.
func (s *Sampler) Refiner(r Request) func(ctx context.Context, digits int) ([]*big.Float, error) {
	return func(ctx context.Context, digits int) ([]*big.Float, error) { return s.Sample(ctx, r, digits) }
}

// Digits is [Sampler.Sample] for one of the seed's draws.
func (s *Sampler) Digits(ctx context.Context, draw uint64, digits int) ([]*big.Float, error) {
	return s.Sample(ctx, Request{Draw: draw}, digits)
}

// Solve returns a draw whose values are good to so many bits, for a caller that computes on with them.
func (s *Sampler) Solve(ctx context.Context, r Request, bits uint) ([]*big.Float, error) {
	draw, goal, err := s.resolve(r, Accuracy{Bits: max(bits, 1)})
	if err != nil {
		return nil, err
	}
	return s.solver(draw)(ctx, goal.Bits)
}

// solver returns the draw's values, or their gaps, times the radius and to any number of bits.
func (s *Sampler) solver(draw Draw) ziv.Compute {
	solve := func(ctx context.Context, bits uint) (sigma []*big.Float, err error) {
		if len(draw.Given) == draw.Top {
			return draw.Leading(bits), nil
		}
		err = s.byFastest(ctx, draw, Goal{Solving, bits}, func(ctx context.Context, f *Form) (err error) {
			sigma, err = f.Solve(ctx, draw, bits)
			return err
		})
		return sigma, err
	}
	return func(ctx context.Context, bits uint) (values []*big.Float, err error) {
		if draw.Gap {
			values, err = draw.gaps(ctx, bits, solve)
		} else {
			values, err = solve(ctx, bits)
		}
		return s.scaled(values), err
	}
}

func (s *Sampler) tieSide(draw Draw) ziv.Side {
	side := TieSide(draw, s.config.Radius)
	if draw.Gap {
		return gapSide(side, s.config.Radius)
	}
	return side
}

func (s *Sampler) scaled(sigma []*big.Float) []*big.Float {
	if s.config.Radius.Cmp(one) == 0 {
		return sigma
	}
	return ziv.Scale(sigma, s.config.Radius)
}

// SampleAt is [Sampler.Sample] at a fixed working precision and with no check, for studies of precision: some or
// all of the digits may be wrong. No form stands in. It returns [ErrBreakdown] if rounding keeps it from finishing.
func (s *Sampler) SampleAt(ctx context.Context, r Request, prec int) (sigma []*big.Float, err error) {
	draw, goal, err := s.resolve(r, Accuracy{Prec: prec})
	if err := cmp.Or(limits.Precision(prec), err); err != nil {
		return nil, err
	}
	if len(draw.Given) == draw.Top {
		sigma = bigmath.RoundAll(draw.Given, goal.Bits)
	} else {
		err = s.byFastest(ctx, draw, goal, func(ctx context.Context, f *Form) (err error) {
			sigma, err = f.Unchecked(ctx, draw, goal.Bits)
			return err
		})
	}
	if err != nil {
		return nil, err
	}
	if draw.Gap {
		sigma = oneMinus(sigma)
	}
	return s.scaled(sigma), nil
}

// BitsAt returns how many bits the values of [Sampler.SampleAt] have, at a working precision.
func (s *Sampler) BitsAt(prec int) int { return min(prec, cmp.Or(s.forms[0].MostBits, prec)) }

// Measure is [Sampler.SampleAt], and also counts the digits that are right in every value.
func (s *Sampler) Measure(ctx context.Context, r Request, prec int) (sigma []*big.Float, digits int, err error) {
	ctx = progress.Scale(ctx, 0.5)
	if sigma, err = s.SampleAt(ctx, r, prec); err != nil {
		return nil, 0, err
	}
	prec = s.BitsAt(prec)
	reference, err := ziv.NewReference(ctx, ziv.ReferenceDigits(prec), s.Refiner(r))
	if err != nil {
		return nil, 0, err
	}
	digits, err = reference.CorrectDigits(ctx, sigma, prec)
	return sigma, digits, err
}
