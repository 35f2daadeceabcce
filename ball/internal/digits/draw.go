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

	"github.com/ballsample/ballsample/internal/num/ensemble"
	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// A Drawer makes one draw at a time, as decimal text. It stores a matrix row by row, with a complex entry as two reals.
type Drawer struct {
	Spec    *ensemble.Spec // whose radius is not used
	Kind    ensemble.Kind
	Digits  int
	Workers int

	arithmetic arithmetic
}

// Matrix stores a draw times the radius. For ensemble.Spectrum, sigma gives the singular values, in decreasing order,
// and the radius multiplies those too. The draw must not be real and 1×1, whose entry is ±σ and may be a true tie,
// unless it is by the direct method.
func (d *Drawer) Matrix(ctx context.Context, dst []string, draw uint64, radius *big.Rat, sigma ziv.Compute) error {
	return d.raise(ctx, false, func(ctx context.Context) (missing float64, err error) {
		out := output{dst: dst, factor: radius, transpose: d.Spec.Rows > d.Spec.Cols}
		var m matrix
		switch d.Kind {
		case ensemble.Uniform:
			m, err = d.whitened(draw, rng.Entries, rng.Wishart)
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
			out.exp = values[0].MantExp(nil)
			m, err = d.withSpectrum(draw, values, out.exp)
		}
		if err != nil {
			return 0, err
		}
		return d.print(m, out)
	})
}

// Factors stores the U and the V of a draw U·Σ·Vᴴ.
func (d *Drawer) Factors(ctx context.Context, u, v []string, draw uint64) error {
	return d.raise(ctx, true, func(context.Context) (float64, error) {
		basis, _, rest, err := d.factors(draw)
		if err != nil {
			return 0, err
		}
		// A wide draw is basis·Σ·rest, and a tall one is its transpose.
		one := big.NewRat(1, 1)
		ofBasis, ofRest := output{dst: u, factor: one}, output{dst: v, factor: one, transpose: true, conjugate: true}
		if d.Spec.Rows > d.Spec.Cols {
			ofBasis.dst, ofBasis.conjugate, ofRest.dst, ofRest.conjugate = v, true, u, false
		}
		missing, err := d.print(basis, ofBasis)
		if err != nil || missing > 0 {
			return missing, err
		}
		return d.print(rest, ofRest)
	})
}

// raise repeats an attempt at higher precisions, until no bits are missing.
func (d *Drawer) raise(ctx context.Context, factors bool, attempt func(ctx context.Context) (float64, error)) error {
	_, err := ziv.Raise(ctx, ziv.Formula[struct{}]{
		Plan: ziv.From(d.Prec(), func(prec uint) ziv.Plan { return d.plan(prec, factors) }),
		Try: func(ctx context.Context, prec uint) (_ struct{}, missing float64, err error) {
			if prec != d.arithmetic.prec {
				d.arithmetic = arithmetic{prec: prec, workers: d.Workers, terms: max(d.Spec.ExactDims(rng.Frame))}
			}
			d.arithmetic.ctx = progress.Scale(ctx, 1/d.plan(prec, factors).Nanos)
			missing, err = attempt(progress.Scale(ctx, 0))
			return struct{}{}, missing, err
		},
	})
	return err
}

// whitened whitens the normal matrices of some purposes, side by side, and returns the first.
func (d *Drawer) whitened(draw uint64, purposes ...rng.Purpose) (matrix, error) {
	a, normals := &d.arithmetic, make([]matrix, len(purposes))
	for i, purpose := range purposes {
		g := a.zeros(d.Spec.ExactDims(purpose))
		g.radius = rng.ExactError
		nanos := float64(len(g.entries)) * normalNanos(a.prec)
		err := ensemble.FillExact(progress.Scale(a.ctx, nanos), a.workersFor(nanos), d.Spec, purpose, g.entries, draw, a.prec)
		if err != nil {
			return matrix{}, err
		}
		normals[i] = g
	}
	return a.whiten(d.Spec.Complex, normals[0], normals[1:]...)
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
	a := &d.arithmetic
	_, u, vh, err := d.factors(draw)
	if err != nil {
		return matrix{}, err
	}
	parts := u.cols / len(sigma)
	var value, product big.Int
	for j := range u.cols {
		new(big.Float).SetMantExp(sigma[j/parts], int(a.prec)-exp).Int(&value)
		for i := range u.rows {
			u.at(i, j).Rsh(product.Mul(u.at(i, j), &value), a.prec)
		}
	}
	u.radius += 1 << ziv.GuardBits // as far as the errors of a draw's values may add up
	return a.mul(u, vh, whole), nil
}

// An output is the place for factor·2^exp times a matrix.
type output struct {
	dst                  []string
	factor               *big.Rat
	exp                  int
	transpose, conjugate bool
}

// print rounds a matrix that is stored in order, and returns how many bits its worst entry lacks, if any.
func (d *Drawer) print(m matrix, out output) (float64, error) {
	const run = 1024 // entries to a task
	a, parts := &d.arithmetic, 1
	if d.Spec.Complex {
		parts = 2
	}
	down, across := parts*m.cols, parts
	if out.transpose {
		down, across = parts, m.rows
	}
	workers := a.workersFor(float64(len(m.entries)) * printNanos(a.prec))
	printers, missing := make([]*ziv.Printer, workers), make([]float64, workers)
	for worker := range printers {
		printers[worker] = ziv.NewPrinter(d.Digits, out.factor, out.exp-int(a.prec), m.radius)
	}
	err := parallel.For(a.ctx, workers, (len(m.entries)+run-1)/run, func(worker, task int) {
		var text []byte
		worst, end := missing[worker], min(len(m.entries), (task+1)*run)
		for k := task * run; k < end; k++ {
			i, j, x := k/m.cols, k%m.cols, &m.entries[k]
			if out.conjugate && i%parts == 1 {
				x = new(big.Int).Neg(x)
			}
			var lacks float64
			text, lacks = printers[worker].Append(text[:0], x)
			out.dst[i/parts*down+j*across+i%parts], worst = string(text), max(worst, lacks)
		}
		missing[worker] = worst
		progress.Add(a.ctx, float64(end-task*run)*printNanos(a.prec))
	})
	return slices.Max(missing), err
}
