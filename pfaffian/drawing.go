package pfaffian

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/big"
	"slices"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/inversion"
	"github.com/ballsample/ballsample/spectrum"
)

// Open is the [spectrum.Opener] of the recursion at single points.
func Open(c Config) (spectrum.Form, error) {
	form := spectrum.Form{Name: "pfaffian", Recursion: true, Uniforms: true, Cost: cost}
	if c.Top == 0 {
		form.MostRank = MaxRank
	}
	form.Solve = func(ctx context.Context, draw spectrum.Draw, bits uint) ([]*big.Float, error) {
		return newDrawing(draw, draw.Leading(bits), bits).complete(ctx, (*drawing).verified)
	}
	form.Unchecked = func(ctx context.Context, draw spectrum.Draw, prec uint) ([]*big.Float, error) {
		return newDrawing(draw, bigmath.RoundAll(draw.Given, prec), prec).complete(ctx, (*drawing).unchecked)
	}
	return form, nil
}

// A drawing is a draw in progress.
type drawing struct {
	spectrum.Draw
	eliminator
	bits      uint
	sigma, x  []*big.Float // the values so far, and their exact squares
	logX      []float64    // which is all that the estimates read
	closeness float64      // the most leading bits that neighbours share
	forms     [2]form
	// lossResidual is, for each form, the bits that it last lost less those that expectedLoss predicted.
	lossResidual [2]float64
	// hyperbolaK places Newton's first point. Against z = ln(upper/s), a law is close to the hyperbola
	// −ln CDF = √(K² + (power·z)²) − K, and we take K from the law before.
	hyperbolaK float64
}

func newDrawing(draw spectrum.Draw, given []*big.Float, bits uint) *drawing {
	d := &drawing{Draw: draw, bits: bits, eliminator: eliminator{scratch: make([]scratch, draw.Workers)}}
	d.forms = [2]form{&zMatrixForm{drawing: d}, &deBruijnForm{drawing: d}}
	for _, value := range given {
		d.take(value)
	}
	return d
}

// complete adds the values that are not given, finding each by next.
func (d *drawing) complete(
	ctx context.Context, next func(d *drawing, ctx context.Context, u *big.Float) (*big.Float, error),
) ([]*big.Float, error) {
	for len(d.sigma) < d.Top {
		u := d.Uniform(len(d.sigma), d.bits)
		value, err := next(d, ctx, u)
		if err != nil {
			return nil, err
		}
		d.fitHyperbola(u, value)
		progress.Add(ctx, d.shareOfWork())
		d.take(value)
	}
	return d.sigma, nil
}

func (d *drawing) take(value *big.Float) {
	if len(d.sigma) > 0 {
		d.closeness = max(d.closeness, bigmath.SharedBits(value, d.upper()))
	}
	d.sigma = append(d.sigma, value)
	d.x = append(d.x, bigmath.Square(value))
	d.logX = append(d.logX, 2*bigmath.Log2(value))
}

func (d *drawing) upper() *big.Float {
	if len(d.sigma) == 0 {
		return one
	}
	return d.sigma[len(d.sigma)-1]
}

// a returns A = m − n + 1.
func (d *drawing) a() int64 { return int64(d.M - d.N + 1) }

// usualCloseness is how many leading bits neighbours share in a typical draw. expectedLoss allows for those already.
func (d *drawing) usualCloseness() float64 { return math.Log2(float64(d.N) * float64(d.M)) }

// power is the exponent of the next value's CDF near 0.
func (d *drawing) power() float64 { return float64(d.N-len(d.x)) * float64(d.M-len(d.x)) }

// minusLog returns −ln x for x in (0, 1), but at least 10⁻³⁰⁰.
func minusLog(x *big.Float) float64 {
	if rest, _ := bigmath.New(64).Sub(one, x).Float64(); rest < 0.5 {
		return max(1e-300, -math.Log1p(-rest))
	}
	return -bigmath.Log2(x) * math.Ln2
}

// guess returns the power of s/upper that would put the root about where it is, and
// log₂ of the root's square.
func (d *drawing) guess(u *big.Float) (power, logT float64) {
	target := minusLog(u)
	z := math.Sqrt(target) * math.Sqrt(target+2*d.hyperbolaK) / d.power()
	return target / z, 2 * (bigmath.Log2(d.upper()) - z/math.Ln2)
}

// fitHyperbola fits the law that gave value, since the next is much like it.
func (d *drawing) fitHyperbola(u, value *big.Float) {
	ratio := bigmath.New(value.Prec()+bigmath.PowerBits).Quo(value, d.upper())
	target := minusLog(u)
	z := d.power() * minusLog(ratio)
	rest := float64(d.N - len(d.x))
	d.hyperbolaK = min(max(1, (z*z/target-target)/2), d.power()*rest)
}

// steadierForm returns the one that is expected to lose less.
func (d *drawing) steadierForm(logT float64) form {
	return slices.MinFunc(d.forms[:], func(a, b form) int {
		return cmp.Compare(a.expectedLoss(logT), b.expectedLoss(logT))
	})
}

// unchecked finds the next value at the fixed precision d.bits.
func (d *drawing) unchecked(ctx context.Context, u *big.Float) (*big.Float, error) {
	if math.IsInf(d.closeness, 0) { // rounding has made given values equal
		return nil, ziv.ErrImprecise
	}
	power, logT := d.guess(u)
	f := d.steadierForm(logT)
	if err := f.prepare(ctx, d.bits); err != nil {
		return nil, err
	}
	l, err := newLaw(ctx, f, d.upper(), d.bits)
	if err != nil {
		return nil, err
	}
	root, err := l.solve(ctx, u, power, func(ctx context.Context, p inversion.Problem) (*big.Float, error) {
		return inversion.Solve(ctx, p, d.bits)
	})
	if err != nil && !errors.Is(err, inversion.ErrNoisy) {
		return nil, err
	}
	root.SetPrec(d.bits)
	if root.Cmp(d.upper()) >= 0 {
		return nil, ziv.ErrImprecise
	}
	return root, nil
}
