package ziv

import (
	"math"
	"math/big"
	"math/bits"
	"strconv"

	"github.com/ballsample/ballsample/internal/num/bigmath"
)

// A Printer rounds many numbers in fixed point that share a known bound on their errors. So it needs no guard digits,
// and tells [Raise] of just those numbers whose roundings are in doubt. It serves one goroutine.
//
// It scales a number to a fraction, and multiplies that by a power of ten for each run of digits. What is
// left over decides the rounding. That takes no division, and is several times quicker than [bigmath.Text].
type Printer struct {
	digits    int
	factor    *big.Rat // which is never written
	exp       int
	errorBits float64
	scalings  map[int]*scaling // by the length of a whole number

	fraction, scratch big.Int
	figures           []byte
}

// Reset readies it for the values factor·2^exp·x, where each whole number x is within radius of the true one.
func (p *Printer) Reset(digits int, factor *big.Rat, exp int, radius float64) {
	const scalingError = 3 // from the multiplier and from the product's truncation
	if p.factor != factor || p.exp != exp {
		p.scalings = map[int]*scaling{}
	}
	p.digits, p.factor, p.exp, p.errorBits = digits, factor, exp, math.Log2(radius+scalingError)
}

// A scaling takes the whole numbers of one length to fractions between 0.04 and 1.
type scaling struct {
	multiplier big.Int // over 2^length
	words      int     // of the fraction
	half       big.Int // in such a fraction
	exponent   int     // the value is the fraction times 10^exponent
}

func (p *Printer) scalingFor(length int) *scaling {
	if s, ok := p.scalings[length]; ok {
		return s
	}
	const guardBits, logError = 32, 1e-6
	s := &scaling{words: (length + bits.UintSize - 1) / bits.UintSize}
	prec := uint(s.words*bits.UintSize + guardBits)
	bound := bigmath.New(prec).SetRat(p.factor)
	bound.SetMantExp(bound, p.exp+length)
	s.exponent = int(math.Ceil(bigmath.Log2(bound)*math.Log10(2) + logError))
	if power := bigmath.Pow(bigmath.Int(10), uint64(max(s.exponent, -s.exponent)), prec); s.exponent > 0 {
		bound.Quo(bound, power)
	} else {
		bound.Mul(bound, power)
	}
	bound.SetMantExp(bound, s.words*bits.UintSize).Int(&s.multiplier)
	s.half.SetBit(&s.half, s.words*bits.UintSize-1, 1)
	p.scalings[length] = s
	return s
}

// Append adds the text that [bigmath.Text] would give for the true value of x, which is not 0. If that is in
// doubt, missing is positive, and says about how many more bits are needed.
func (p *Printer) Append(dst []byte, x *big.Int) (_ []byte, missing float64) {
	length := x.BitLen()
	if length == 0 {
		return dst, math.Inf(1)
	}
	s, y := p.scalingFor(length), &p.fraction
	y.Mul(x, &s.multiplier)
	y.Rsh(y.Abs(y), uint(length))
	// The first figure is kept free for a carry.
	p.figures = p.appendFigures(append(p.figures[:0], '0'), p.digits, s.words)
	exponent := s.exponent - 1
	if p.figures[1] == '0' {
		p.figures, exponent = p.appendFigures(p.figures, 1, s.words), exponent-1
	}

	// Just below a power of ten the digits are finer, so the error must be well under the last one in any case.
	const mostErrorBits = -5
	bitsFromTie := min(mostErrorBits, y.Sub(y, &s.half).BitLen()-2-s.words*bits.UintSize)
	missing = p.errorBits - float64(length) + float64(len(p.figures)-1)*math.Log2(10) - float64(bitsFromTie)

	first := len(p.figures) - p.digits
	if y.Sign() > 0 {
		last := len(p.figures) - 1
		for ; p.figures[last] == '9'; last-- {
			p.figures[last] = '0'
		}
		if p.figures[last]++; last < first {
			first, exponent = last, exponent+1
		}
	}
	return bigmath.AppendFigures(dst, x.Sign() < 0, p.figures[first:][:p.digits], exponent), missing
}

// appendFigures moves so many decimal digits out of the fraction.
func (p *Printer) appendFigures(dst []byte, count, words int) []byte {
	const run = bits.UintSize * 9 / 32 // digits that a word holds, with room for a 1 before them
	for ; count > 0; count -= run {
		power, figures := uint64(math.Pow10(min(count, run))), uint64(0)
		if product := p.fraction.Mul(&p.fraction, p.scratch.SetUint64(power)).Bits(); len(product) > words {
			figures = uint64(product[words])
			p.fraction.SetBits(product[:words])
		}
		// The 1 makes strconv write the leading zeros, and takes the place of the last figure for a moment.
		last := len(dst) - 1
		kept := dst[last]
		dst = strconv.AppendUint(dst[:last], power+figures, 10)
		dst[last] = kept
	}
	return dst
}
