package pfaffian

import (
	"context"
	"errors"
	"math/big"
	"slices"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/inversion"
)

const (
	// searchBits are left to the coarse law after the loss: enough for inversion.Locate,
	// and for the loss to vary with the point.
	searchBits = 80
	// agreedBits of a value must be the same by the coarse law and by the fine one. The
	// fine one has all the bits asked for besides, so these are its margin.
	agreedBits = 24
)

// verified finds the next value to d.bits. Its two precisions check each other as they find the root,
// so that checking costs next to nothing. After a failure it thinks again about which form is cheaper.
func (d *drawing) verified(ctx context.Context, u *big.Float) (*big.Float, error) {
	power, logT := d.guess(u)
	spare := searchBits + max(0, bigmath.SharedBits(u, one)) // the CDF's leading ones say nothing
	var k int
	var loss float64
	plan := func(more uint) ziv.Plan {
		if more > 0 {
			d.lossResidual[k] = loss + float64(more) - d.forms[k].expectedLoss(logT)
		}
		k, loss = d.cheaperForm(logT, spare)
		return d.plan(d.forms[k], logT, uint(loss+spare)+d.bits, coarseMasses+fineMasses(d.bits))
	}
	try := func(ctx context.Context, prec uint) (*big.Float, float64, error) {
		root, lost, err := d.attempt(ctx, d.forms[k], u, power, bigmath.WholeWords(prec-d.bits))
		if errors.Is(err, ziv.ErrImprecise) {
			return nil, (loss + spare) / 4, nil // what it measured of the loss is mostly noise
		}
		d.lossResidual[k] = lost - d.forms[k].expectedLoss(2*bigmath.Log2(d.upper()))
		return root, 0, err
	}
	return ziv.Raise(ctx, ziv.Formula[*big.Float]{Plan: plan, Try: try})
}

// cheaperForm returns the index of the form that looks cheaper, if it works with so many bits
// besides those that it loses, and how many it is expected to lose.
func (d *drawing) cheaperForm(logT, bits float64) (k int, loss float64) {
	var losses, costs [2]float64
	for k, f := range d.forms {
		losses[k] = max(f.expectedLoss(logT)+d.lossResidual[k], f.leastLoss(logT))
		costs[k] = f.products(logT, losses[k]+bits) * bigmath.ProductNanos(losses[k]+bits)
	}
	k = slices.Index(costs[:], slices.Min(costs[:]))
	return k, losses[k]
}

// attempt locates the root by the form at the coarse precision, and finishes it at a
// higher one. It also returns how many bits the form lost at the upper end.
func (d *drawing) attempt(
	ctx context.Context, f form, u *big.Float, power float64, prec uint,
) (root *big.Float, lost float64, err error) {
	higher := bigmath.WholeWords(prec + d.bits)
	if err := f.prepare(ctx, higher); err != nil {
		return nil, 0, err
	}
	coarse, err := newLaw(ctx, f, d.upper(), prec)
	if err != nil {
		return nil, 0, err
	}
	fine, err := newLaw(ctx, f, d.upper(), higher)
	if err != nil {
		return nil, 0, err
	}
	shared := min(bigmath.SharedBits(coarse.whole, fine.whole), float64(prec))
	lost = float64(prec) - shared
	if shared < 2*agreedBits+max(0, bigmath.SharedBits(u, one)) {
		return nil, lost, ziv.ErrImprecise
	}
	if root, err = coarse.solve(ctx, u, power, inversion.Locate); err == nil {
		root, err = fine.polish(ctx, root, u, d.bits)
	}
	return root, lost, err
}

// polish finishes a root of the coarse law, which must be nearly one of this law too.
func (l *law) polish(ctx context.Context, s, u *big.Float, bits uint) (*big.Float, error) {
	at := func(s *big.Float) (cdf, pdf *big.Float, err error) { return l.at(ctx, s) }
	root, err := inversion.NewEquation(at, u, l.upper).Polish(ctx, s, agreedBits, float64(bits), bits)
	if errors.Is(err, inversion.ErrNoisy) {
		return nil, ziv.ErrImprecise
	}
	return root, err
}
