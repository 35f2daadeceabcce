package spectrum

import (
	"cmp"
	"context"
	"errors"
	"math/big"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// A Driver makes the draws of a request. It is safe for concurrent use if its forms are.
type Driver struct {
	request Request
	key     rng.Key
	scale   float64 // the radius, rounded
	// The first form is the one that was named. The others stand in for it where they are faster.
	forms  []Form
	others []Opener
}

// New checks a request and opens the forms that may draw it. A refusal may recommend the others.
func New(r Request, forms []Opener, others ...Opener) (*Driver, error) {
	if err := r.Check(); err != nil {
		return nil, err
	}
	r.Workers = parallel.Workers(r.Workers)
	r.Radius = cmp.Or(r.Radius, one)
	d := &Driver{request: r, key: rng.NewKey(r.Seed, r.Name), others: others}
	d.scale, _ = r.Radius.Float64()
	for _, open := range forms {
		form, err := open(&d.request)
		if err != nil {
			return nil, err
		}
		d.forms = append(d.forms, form)
	}
	if err := d.checkSize(); err != nil {
		return nil, err
	}
	return d, nil
}

// With returns a driver whose every draw has these inputs. Either may be nil.
func (d *Driver) With(given, uniforms []*big.Rat) *Driver {
	with := *d
	with.request.Inputs = Fixed(given, uniforms)
	return &with
}

// Workers returns the number that one draw may use.
func (d *Driver) Workers() int { return d.request.Workers }

func (d *Driver) draw(number uint64) (Draw, error) { return d.request.draw(d.key, number) }

// Digits returns a draw whose values round to so many significant digits as the true ones do.
func (d *Driver) Digits(ctx context.Context, number uint64, digits int) ([]*big.Float, error) {
	draw, err := d.draw(number)
	if err != nil {
		return nil, err
	}
	return ziv.Round(ctx, digits, d.solver(draw), TieSide(draw, d.request.Radius))
}

// solver returns the draw's values, times the radius, to any number of bits.
func (d *Driver) solver(draw Draw) ziv.Compute {
	return func(ctx context.Context, bits uint) (sigma []*big.Float, err error) {
		if len(draw.Given) == draw.Top {
			return d.scaled(draw.Leading(bits)), nil
		}
		err = d.byFastest(ctx, draw, Goal{Solving, bits}, func(ctx context.Context, f *Form) (err error) {
			sigma, err = f.Solve(ctx, draw, bits)
			return err
		})
		return d.scaled(sigma), err
	}
}

func (d *Driver) scaled(sigma []*big.Float) []*big.Float {
	if d.request.Radius.Cmp(one) == 0 {
		return sigma
	}
	return ziv.Scale(sigma, d.request.Radius)
}

// ErrUnderflow reports a draw that [Driver.Fill] has stored, but whose last value is too small for a float64.
var ErrUnderflow = errors.New("the smallest value underflows float64")

// Fill stores a draw in dst. The values are correctly rounded, unless the named form has a quicker way to
// float64s and the request asks for no digits.
func (d *Driver) Fill(ctx context.Context, dst []float64, number uint64) error {
	draw, err := d.draw(number)
	if err != nil {
		return err
	}
	if len(dst) != draw.Top {
		return fault.Invalidf("the destination has length %d, and there are %d singular values", len(dst), draw.Top)
	}
	if d.goal().Mode == Filling {
		err = d.fillQuickly(ctx, draw, dst)
	} else {
		var sigma []float64
		sigma, err = ziv.Float64s(ctx, d.solver(draw), TieSide(draw, d.request.Radius))
		copy(dst, sigma)
	}
	const smallestNormal = 0x1p-1022
	if err == nil && dst[len(dst)-1] < smallestNormal {
		return fault.Errorf("draw %d: %w: ask for %v, in csv or jsonl", number, ErrUnderflow, fault.Flag("digits"))
	}
	return err
}

func (d *Driver) fillQuickly(ctx context.Context, draw Draw, dst []float64) (err error) {
	switch {
	case len(draw.Given) == draw.Top:
		copy(dst, bigmath.Float64s(draw.Leading(float64Bits)))
	case !d.forms[0].Inverts: // there is no choice, and the draw may take less time than its estimate would
		err = d.forms[0].Fill(ctx, draw, dst)
	default:
		err = d.byFastest(ctx, draw, Goal{Mode: Filling}, func(ctx context.Context, f *Form) error {
			if f.Fill != nil {
				return f.Fill(ctx, draw, dst)
			}
			sigma, err := f.Solve(ctx, draw, float64Bits)
			copy(dst, bigmath.Float64s(sigma))
			return err
		})
	}
	// The recursion's float64s are promised to fall strictly, so that they can be given back to it.
	for i := 1; i < len(dst) && d.forms[0].Inverts; i++ {
		dst[i] = min(dst[i], dst[i-1]*(1-0x1p-51)) // far enough apart to stay so when they are scaled
	}
	if d.scale != 1 {
		floats.Scale(d.scale, dst)
	}
	return err
}

// float64Bits are solved for on the way to a float64.
var float64Bits = ziv.Bits(bigmath.Float64Digits)

// Unchecked returns what the named form gives at a fixed working precision, or ziv.ErrImprecise if rounding
// keeps it from finishing.
func (d *Driver) Unchecked(ctx context.Context, number uint64, prec int) (sigma []*big.Float, err error) {
	draw, err := d.draw(number)
	if err := cmp.Or(limits.Precision(prec), err); err != nil {
		return nil, err
	}
	bits := uint(prec)
	if len(draw.Given) == draw.Top {
		return d.scaled(bigmath.RoundAll(draw.Given, bits)), nil
	}
	err = d.byFastest(ctx, draw, Goal{Unchecked, bits}, func(ctx context.Context, f *Form) (err error) {
		sigma, err = f.Unchecked(ctx, draw, bits)
		return err
	})
	if err != nil {
		return nil, err
	}
	return d.scaled(sigma), nil
}

// Decimals returns a draw as the request asks for it, in digits or at a fixed precision, and how many of its
// digits are right.
func (d *Driver) Decimals(ctx context.Context, number uint64) (sigma []*big.Float, digits int, err error) {
	if d.request.Prec == 0 {
		sigma, err = d.Digits(ctx, number, d.request.Digits)
		return sigma, d.request.Digits, err
	}
	errNoDigit := errors.New("no correct digit is left")
	sigma, digits, err = d.measured(progress.Scale(ctx, 0.5), number)
	if err == nil && digits == 0 {
		err = errNoDigit
	}
	if errors.Is(err, ziv.ErrImprecise) || errors.Is(err, errNoDigit) {
		err = fault.Errorf("draw %d at %d bits: %w: raise %v, or use %v",
			number, d.request.Prec, err, fault.Flag("prec"), fault.Flag("digits"))
	}
	return sigma, digits, err
}

func (d *Driver) measured(ctx context.Context, number uint64) (sigma []*big.Float, digits int, err error) {
	prec := d.request.Prec
	if sigma, err = d.Unchecked(ctx, number, prec); err != nil {
		return nil, 0, err
	}
	reference, err := ziv.NewReference(ctx, prec, func(ctx context.Context, digits int) ([]*big.Float, error) {
		return d.Digits(ctx, number, digits)
	})
	if err != nil {
		return nil, 0, err
	}
	digits, err = reference.CorrectDigits(ctx, sigma, prec)
	return sigma, digits, err
}
