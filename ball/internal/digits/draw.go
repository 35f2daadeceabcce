// Package digits makes whole draws whose entries are all rounded correctly, to any number of digits.
//
// They are the draws of package ensemble, from the same random streams read to more bits. Each comes down to
// whitening a normal matrix: once for the direct method or a Haar frame W, and once more for the U of U·Σ·Uᴴ·W.
//
// The work is in fixed point. Every matrix carries a rigorous bound on its error, so one run decides the digits.
// The precision rises if a frame is nearly singular, or an entry is tiny or close to a tie.
package digits

import (
	"context"
	"math/big"
	"slices"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ensemble"
	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// A Drawer makes one draw at a time, as decimal text. It stores its results as package ensemble does.
type Drawer struct {
	Spec    *ensemble.Spec // whose radius is not used
	Kind    ensemble.Kind
	Digits  int
	Workers int

	arithmetic *arithmetic
}

// Matrix stores a draw times the radius. For ensemble.Spectrum, sigma gives its singular values, the largest first.
// A real 1×1 frame is exactly ±1, so a multiple of it may be a true tie: take that from [Drawer.Factors].
func (d *Drawer) Matrix(ctx context.Context, dst []string, draw uint64, radius *big.Rat, sigma ziv.Compute) error {
	place, _, _ := d.Spec.Places()
	return d.raise(ctx, false, func(ctx context.Context) (missing float64, err error) {
		var m matrix
		var exp int
		switch d.Kind {
		case ensemble.Uniform:
			m, err = d.whitened(draw, rng.Entries)
		case ensemble.Frame:
			m, err = d.whitened(draw, rng.Frame)
		default:
			var values []*big.Float
			if values, err = sigma(ctx, d.arithmetic.prec); err != nil {
				return 0, err
			}
			if values[0].Sign() == 0 {
				copy(dst, slices.Repeat([]string{"0"}, len(dst)))
				return 0, nil
			}
			exp = values[0].MantExp(nil)
			m, err = d.withSpectrum(draw, values, exp)
		}
		if err != nil {
			return 0, err
		}
		return d.print(dst, place, m, radius, exp)
	})
}

// Factors stores the U and the V of a draw, and leaves the place of σ as it is.
func (d *Drawer) Factors(ctx context.Context, dst []string, draw uint64) error {
	_, ofBasis, ofRest := d.Spec.Places()
	return d.raise(ctx, true, func(context.Context) (float64, error) {
		basis, _, rest, err := d.factors(draw)
		if err != nil {
			return 0, err
		}
		one := big.NewRat(1, 1)
		if missing, err := d.print(dst, ofBasis, basis, one, 0); err != nil || missing > 0 {
			return missing, err
		}
		return d.print(dst, ofRest, rest, one, 0)
	})
}

// raise repeats an attempt at higher precisions, until no bits are missing.
func (d *Drawer) raise(ctx context.Context, factors bool, attempt func(ctx context.Context) (float64, error)) error {
	var plan ziv.Plan
	_, err := ziv.Raise(ctx, ziv.Formula[struct{}]{
		Plan: ziv.From(d.firstPrec(), func(prec uint) ziv.Plan {
			if plan = d.plan(prec, factors); d.arithmetic != nil && d.arithmetic.prec == prec {
				plan.Bytes = 0 // since the last draw's memory is reused
			} else {
				d.arithmetic = nil
			}
			return plan
		}),
		Try: func(ctx context.Context, prec uint) (_ struct{}, missing float64, err error) {
			if d.arithmetic == nil {
				d.arithmetic = newArithmetic(prec, max(d.Spec.ExactDims(d.widest())), d.Workers)
			}
			d.arithmetic.freeAfter(0)
			d.arithmetic.ctx = progress.Scale(ctx, 1/plan.Nanos)
			missing, err = attempt(ctx)
			return struct{}{}, missing, err
		},
	})
	return err
}

// widest returns the purpose of the largest normal matrix.
func (d *Drawer) widest() rng.Purpose {
	if d.Kind == ensemble.Uniform {
		return rng.Entries
	}
	return rng.Frame
}

// whitened returns the whitened normals of a purpose.
func (d *Drawer) whitened(draw uint64, purpose rng.Purpose) (matrix, error) {
	a := d.arithmetic
	normals := a.zeros(d.Spec.ExactDims(purpose))
	normals.radius = rng.ExactError
	nanos := float64(len(normals.Entries)) * normalNanos(a.prec)
	ctx := progress.Scale(a.ctx, nanos)
	if err := ensemble.FillExact(ctx, a.workersFor(nanos), d.Spec, purpose, normals.Entries, draw, a.prec); err != nil {
		return matrix{}, err
	}
	return a.whiten(d.Spec.Complex, normals, min(normals.Cols, max(d.Spec.Rows, d.Spec.Cols)))
}

// factors returns the U of a wide draw, its real form, and Vᴴ = Uᴴ·W.
func (d *Drawer) factors(draw uint64) (u, form, vh matrix, err error) {
	w, err := d.whitened(draw, rng.Frame)
	if err == nil {
		u, err = d.whitened(draw, rng.Basis)
	}
	if err != nil {
		return u, form, vh, err
	}
	if form = u; d.Spec.Complex {
		form = d.arithmetic.realForm(u)
	}
	return u, form, d.arithmetic.mul(form.transposed(), w, whole), nil
}

// withSpectrum returns U·Σ·Vᴴ/2^exp, where no value exceeds 2^exp.
func (d *Drawer) withSpectrum(draw uint64, sigma []*big.Float, exp int) (matrix, error) {
	a := d.arithmetic
	_, u, vh, err := d.factors(draw)
	if err != nil {
		return matrix{}, err
	}
	values, parts := make([]big.Int, len(sigma)), u.Cols/len(sigma)
	for j, value := range sigma {
		new(big.Float).SetMantExp(value, int(a.prec)-exp).Int(&values[j])
	}
	a.eachRow(u.Rows, float64(len(u.Entries))*bigmath.ProductNanos(float64(a.prec)), func(worker, i int) {
		for j := 0; j < u.Cols && a.ctx.Err() == nil; j++ {
			u.At(i, j).Rsh(a.scratch[worker].term.Mul(u.At(i, j), &values[j/parts]), a.prec)
		}
	})
	u.radius += 1 << ziv.GuardBits // as far as the errors of a draw's values may add up
	return a.mul(u, vh, whole), nil
}

// print rounds factor·2^exp times a matrix that is no view, and returns how many bits its worst entry lacks, if any.
func (d *Drawer) print(dst []string, place ensemble.Place, m matrix, factor *big.Rat, exp int) (float64, error) {
	const run = 1024 // entries to a task
	a := d.arithmetic
	workers := a.workersFor(float64(len(m.Entries)) * printNanos(a.prec))
	missing := make([]float64, workers)
	for worker := range workers {
		a.scratch[worker].printer.Reset(d.Digits, factor, exp-int(a.prec), m.radius)
	}
	err := parallel.For(a.ctx, workers, (len(m.Entries)+run-1)/run, func(worker, task int) {
		text := make([]byte, 0, d.Digits+textOverhead)
		worst, end := missing[worker], min(len(m.Entries), (task+1)*run)
		for k := task * run; k < end; k++ {
			x := &m.Entries[k]
			index, negated := place.Of(k/m.Cols, k%m.Cols)
			if negated {
				x = new(big.Int).Neg(x)
			}
			var lacks float64
			text, lacks = a.scratch[worker].printer.Append(text[:0], x)
			dst[index], worst = string(text), max(worst, lacks)
		}
		missing[worker] = worst
		progress.Add(a.ctx, float64(end-task*run)*printNanos(a.prec))
	})
	return slices.Max(missing), err
}
