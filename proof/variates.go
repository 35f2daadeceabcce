package proof

import (
	"math/big"

	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/num/ziv"
)

// uniformFrom encloses the number whose endless binary digits are a first word, and then the words of a stream.
func uniformFrom(first uint64, rest *rng.Stream, prec uint) interval {
	digits, length := new(big.Int).SetUint64(first), 64
	for ; length < int(prec); length += 64 {
		digits.Lsh(digits, 64).Or(digits, new(big.Int).SetUint64(rest.Uint64()))
	}
	x := interval{prec: prec}
	low := x.down().SetInt(digits)
	high := x.up().SetInt(digits.Add(digits, big.NewInt(1)))
	return x.between(low.SetMantExp(low, -length), high.SetMantExp(high, -length))
}

// variates encloses, one after another, the random numbers of a draw of the bidiagonal model. If the intervals
// cannot decide a rejection step, its methods return [ziv.ErrImprecise], and the draw must start again.
type variates struct {
	key    rng.Key
	number uint64 // of the draw
	prec   uint
	firsts rng.Stream // the first word of each uniform
	used   uint64     // the uniforms so far
}

func newVariates(key rng.Key, number uint64, prec uint) *variates {
	return &variates{key: key, number: number, prec: prec, firsts: key.Stream(number, rng.Beta, 0)}
}

func (v *variates) uniform() interval {
	rest := v.key.Stream(v.number, rng.BetaTail, v.used)
	v.used++
	return uniformFrom(v.firsts.Uint64(), &rest, v.prec)
}

// normal is Marsaglia's polar method. It draws (x, y) from the square [−1, 1]² until r = x² + y² is below 1.
func (v *variates) normal() (interval, error) {
	for {
		x, y := v.uniform(), v.uniform()
		one := x.whole(1)
		x, y = x.plus(x).minus(one), y.plus(y).minus(one)
		r := x.times(x).plus(y.times(y))
		switch r.minus(one).sign() {
		case 0:
			return interval{}, ziv.ErrImprecise
		case -1:
			return x.times(x.whole(-2).times(r.log()).over(r).sqrt()), nil
		}
	}
}

// chiSquared is the method of G. Marsaglia and W. W. Tsang ("A simple method for generating gamma variables", 2000).
// With d = dof/2 − 1/3 and a normal x, it proposes 2d·w, where w = (1 + x/√(9d))³.
func (v *variates) chiSquared(dof int64) (interval, error) {
	if dof == 1 { // the method needs a dof of at least 2, and u²·χ²(3) has the law of χ²(1)
		u := v.uniform()
		chi, err := v.chiSquared(3)
		return u.times(u).times(chi), err
	}
	one := interval{prec: v.prec}.whole(1)
	d := one.whole(3*dof - 2).over(one.whole(6))
	scale := d.times(d.whole(9)).sqrt()
	for {
		x, err := v.normal()
		root := one.plus(x.over(scale))
		if err != nil || root.sign() == 0 {
			return interval{}, ziv.ErrImprecise
		}
		if root.sign() < 0 {
			continue
		}
		w := root.times(root).times(root)
		if accepted, err := accepts(d, x, w, v.uniform()); accepted || err != nil {
			return d.plus(d).times(w), err
		}
	}
}

// accepts reports whether ln u < x²/2 + d·(1 − w + ln w). The samplers try a cheaper bound first, which is not
// trusted here. A few bits nearly always decide, so it starts with those.
func accepts(d, x, w, u interval) (bool, error) {
	const firstBits = 48
	for prec := uint(firstBits); ; prec *= 2 {
		one := interval{prec: min(prec, u.prec)}.whole(1)
		limit := one.minus(w).plus(w.at(one.prec).log()).times(d).plus(x.times(x).over(x.whole(2)))
		if sign := limit.minus(u.at(one.prec).log()).sign(); sign != 0 {
			return sign > 0, nil
		}
		if prec >= u.prec {
			return false, ziv.ErrImprecise
		}
	}
}
