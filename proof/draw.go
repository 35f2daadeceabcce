package proof

import (
	"cmp"
	"context"
	"fmt"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/spectrum"
)

// A Draw names one draw of singular values.
type Draw struct {
	Rows, Cols int // either may be the larger
	// Jacobi names the draw of package jacobi. Otherwise it is the recursion's, which packages zrecursion,
	// pfaffian and fredholm all make alike.
	Jacobi  bool
	Complex bool     // the ball of complex matrices; only with Jacobi
	Radius  *big.Rat // nil means 1
	Seed    uint64
	Name    string
	Number  uint64 // of the draw, among the seed's
	Top     int    // if not 0, the draw has only so many of its largest values
	Gap     bool   // each value to prove is the radius less a singular value, so that the values rise
	// Given are the recursion's leading singular values, on the ball of that radius, even with Gap.
	// Uniforms, if not nil, replace the seed's in the recursion.
	Given, Uniforms []*big.Rat
	Workers         int // 0 means all cores
}

// A Sample returns a draw's values to so many significant digits. Nothing that it returns is trusted.
type Sample func(ctx context.Context, digits int) ([]*big.Float, error)

// Sigma returns the values that sample gives, as text of so many significant digits, once it has proved that each is
// the true one correctly rounded. If sample is wrong, the error matches [ErrWrong].
//
// For a draw of jacobi it calls sample once. For the recursion it is quickest if sample's values are right to eight
// more digits than were asked for, as those of this module are. Otherwise, and for a value that is close to a tie,
// it calls sample again for more digits.
func Sigma(ctx context.Context, d Draw, digits int, sample Sample) ([]string, error) {
	c, err := d.checked(digits)
	if err != nil {
		return nil, err
	}
	p := c.prover(sample)
	if err := p.cost().Check(ctx); err != nil {
		return nil, err
	}
	const sampleShare = 0.2 // of the time
	values, err := c.ask(progress.Scale(ctx, sampleShare), sample, digits)
	if err != nil {
		return nil, err
	}
	texts := make([]string, len(values))
	for i, value := range values {
		texts[i] = bigmath.Text(value, digits)
	}
	if err := p.prove(progress.Scale(ctx, 1-sampleShare), values, texts); err != nil {
		return nil, err
	}
	return texts, nil
}

// Afford estimates a proof's time on one core and its memory, and refuses one that is over a limit, as [Sigma] would.
// It takes no time itself.
func (d Draw) Afford(ctx context.Context, digits int) (nanos, bytes float64, _ error) {
	c, err := d.checked(digits)
	if err != nil {
		return 0, 0, err
	}
	plan := c.prover(nil).cost()
	return plan.Nanos, plan.Bytes, plan.Check(ctx)
}

// A checkedDraw is a Draw, and the digits to prove.
type checkedDraw struct {
	spectrum.Draw          // of which we use the size, the random words, the uniforms and the workers
	jacobi, isComplex, gap bool
	radius                 *big.Rat
	given                  []*big.Rat // on the ball of that radius
	digits                 int
}

func (d Draw) checked(digits int) (none checkedDraw, _ error) {
	switch {
	case d.Jacobi && (len(d.Given) > 0 || d.Uniforms != nil):
		return none, fault.Invalidf("a draw of jacobi takes no given values and no uniforms")
	case d.Complex && !d.Jacobi:
		return none, fault.Invalidf("the recursion is real only: a complex draw is one of jacobi")
	}
	c := spectrum.Config{
		Rows: d.Rows, Cols: d.Cols, Radius: d.Radius, Seed: d.Seed, Name: d.Name, Workers: d.Workers, Top: d.Top,
	}
	draw, err := c.Resolve(spectrum.Request{Draw: d.Number, Given: d.Given, Uniforms: d.Uniforms})
	radius := cmp.Or(d.Radius, big.NewRat(1, 1))
	return checkedDraw{draw, d.Jacobi, d.Complex, d.Gap, radius, d.Given, digits}, cmp.Or(err, limits.Accuracy(digits))
}

// A prover proves the texts of one draw. A method's values, of which they are the roundings, may guide it.
type prover interface {
	cost() ziv.Plan
	prove(ctx context.Context, values []*big.Float, texts []string) error
}

func (c checkedDraw) prover(sample Sample) prover {
	if c.jacobi {
		return jacobiProof{c}
	}
	return newWitness(c, sample)
}

// ask calls sample, and refutes a result that has the wrong form.
func (c checkedDraw) ask(ctx context.Context, sample Sample, digits int) ([]*big.Float, error) {
	values, err := sample(ctx, digits)
	if err != nil {
		return nil, err
	}
	if len(values) != c.Top {
		return nil, fmt.Errorf("the number of values, %d in place of %d, %w", len(values), c.Top, ErrWrong)
	}
	for i, value := range values {
		// A given value may be the radius, and so have a gap of 0.
		if value == nil || value.IsInf() || value.Sign() <= 0 && i >= len(c.given) {
			return nil, fmt.Errorf("value %d, %v, %w", i+1, value, ErrWrong)
		}
	}
	return values, nil
}

// sigmaOf returns the singular value that one of the draw's values stands for.
func (c checkedDraw) sigmaOf(value *big.Float) *big.Rat {
	exact, _ := value.Rat(nil)
	if c.gap {
		return exact.Sub(c.radius, exact)
	}
	return exact
}

// check proves the text of value i. side returns the sign of the true singular value less s.
func (c checkedDraw) check(i int, text string, side func(s *big.Rat) (int, error)) error {
	return check(fmt.Sprint("value ", i+1), text, func(b bound) (int, error) {
		exact := b.exact()
		if exact == nil {
			return 0, fault.Invalidf("value %d is too small to be proved", i+1)
		}
		if !c.gap {
			return side(exact)
		}
		sign, err := side(exact.Sub(c.radius, exact))
		return -sign, err
	})
}
