package sliced

import (
	"math"
	"math/big"
	"math/bits"

	"github.com/ballsample/ballsample/internal/base/bigmath"
	"github.com/ballsample/ballsample/internal/base/dense"
)

// normalise cuts slices that hold any whole numbers up to 2^53 into proper ones, the first of them full.
func (a *Arithmetic) normalise(m *Matrix) {
	if !a.isFloat64() {
		a.reslice(m, a.fittingExp(m))
	}
}

// fittingExp returns the least exponent at which the first slice can hold every entry.
func (a *Arithmetic) fittingExp(m *Matrix) int {
	const slack = 4 // for the rounding of the estimates, the slices that they leave out, and carries
	largest, step := 0.0, math.Ldexp(1, -a.width)
	leading := m.slices[:min(a.count, 2+Float64/a.width)]
	estimates := make([]float64, leading[0].Cols)
	for i := range leading[0].Rows {
		clear(estimates)
		for s := len(leading) - 1; s >= 0; s-- {
			for j, x := range leading[s].Row(i) {
				estimates[j] = estimates[j]*step + x
			}
		}
		for _, x := range estimates {
			if math.Abs(x) > largest {
				largest = math.Abs(x)
			}
		}
	}
	_, length := math.Frexp(largest*(1+slack*step) + slack)
	return m.exp + length - (a.width - 1)
}

// reslice gives m another exponent, at least the fitting one, and drops the bits that no longer have a place.
func (a *Arithmetic) reslice(m *Matrix, exp int) {
	width, count := uint(a.width)&63, a.count
	mask, half := int64(1)<<width-1, int64(1)<<(width-1)
	// Each entry goes into digits, in two's complement and the lowest first, between a few zeros and its sign.
	const zeros = 1
	whole := count + 64/a.width + 2
	shift := min(exp-m.exp+zeros*a.width, (zeros+whole)*a.width)
	first, offset := shift/a.width, uint(shift%a.width)&63
	a.digits = append(a.digits[:0], make([]int64, max(zeros+count, first+count+1))...)
	digits, rows := a.digits, make([][]float64, count)
	for i := 0; i < m.slices[0].Rows && (i%64 > 0 || a.ctx.Err() == nil); i++ {
		for s := range rows {
			rows[s] = m.slices[count-1-s].Row(i)
		}
		for j := range rows[0] {
			var carry int64
			for s, row := range rows {
				carry += int64(row[j])
				digits[zeros+s] = carry & mask
				carry >>= width
			}
			for s := zeros + count; s < len(digits); s++ {
				digits[s] = carry & mask
				carry >>= width
			}
			kept := digits[first:]
			carry = (kept[0] << 1 >> offset) & 1 // which rounds
			for s, row := range rows {
				digit := (kept[s]>>offset|kept[s+1]<<((width-offset)&63))&mask + carry
				carry = (digit + half) >> width
				row[j] = float64(digit - carry<<width)
			}
		}
	}
	m.exp = exp
}

// SetBig sets a matrix of zeros from its entries, which are given row by row.
func (a *Arithmetic) SetBig(dst *Matrix, entries []big.Float) {
	_, cols := dst.Dims()
	top := zeroExp
	for i := range entries {
		if entries[i].Sign() != 0 {
			top = max(top, entries[i].MantExp(nil))
		}
	}
	dst.exp = top - (a.width - 2)
	for i := range entries {
		a.set(dst, i/cols, i%cols, &entries[i])
	}
	a.normalise(dst)
}

// set stores an entry that fits the matrix's exponent. Its slices are not yet proper.
func (a *Arithmetic) set(dst *Matrix, i, j int, x *big.Float) {
	if a.isFloat64() {
		dst.slices[0].Row(i)[j], _ = x.Float64()
		return
	}
	if x.Sign() == 0 {
		return
	}
	a.scaled.SetPrec(0).SetMantExp(x, a.width*(a.count-1)-dst.exp).Int(&a.whole)
	words, sign := a.whole.Bits(), float64(x.Sign())
	wordAt := func(k int) uint64 {
		if k < len(words) {
			return uint64(words[k])
		}
		return 0
	}
	for s := range a.count {
		k, offset := s*a.width/bits.UintSize, s*a.width%bits.UintSize
		digit := wordAt(k)>>offset | wordAt(k+1)<<(bits.UintSize-offset)
		dst.slices[a.count-1-s].Row(i)[j] = sign * float64(digit&(1<<a.width-1))
	}
}

// At returns an entry. One that has overflowed a float64 reads as 0.
func (a *Arithmetic) At(m *Matrix, i, j int) *big.Float { return a.get(bigmath.New(a.Prec), m, i, j) }

func (a *Arithmetic) get(dst *big.Float, m *Matrix, i, j int) *big.Float {
	if a.isFloat64() {
		if x := m.slices[0].At(i, j); x-x == 0 {
			return dst.SetFloat64(x)
		}
		return dst.SetInt64(0)
	}
	a.whole.SetInt64(0)
	for s := 0; s < a.count; s += 2 { // two at a time fit an int64
		digits, length := int64(m.slices[s].At(i, j)), a.width
		if s+1 < a.count {
			digits, length = digits<<a.width+int64(m.slices[s+1].At(i, j)), 2*a.width
		}
		a.whole.Add(a.whole.Lsh(&a.whole, uint(length)), a.part.SetInt64(digits))
	}
	return dst.SetMantExp(dst.SetInt(&a.whole), m.exp-a.width*(a.count-1))
}

// Rounded returns m in an arithmetic of float64s.
func (a *Arithmetic) Rounded(m *Matrix, to *Arithmetic) *Matrix {
	rounded := to.Zeros(m.Dims())
	for s := min(a.count-1, 64/a.width); s >= 0; s-- {
		addScaled(rounded.slices[0], m.slices[s], math.Ldexp(1, m.exp-s*a.width))
	}
	return rounded
}

func addScaled(dst, src dense.Matrix[float64], scale float64) {
	for i := range dst.Rows {
		row := dst.Row(i)
		for j, x := range src.Row(i) {
			row[j] += scale * x
		}
	}
}
