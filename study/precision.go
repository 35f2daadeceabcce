package study

import (
	"context"
	"errors"
	"math"
	"math/big"
	"slices"
	"time"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/published"
	"github.com/ballsample/ballsample/spectrum"
)

// A PrecisionRow is the outcome of some draws at one working precision.
type PrecisionRow struct {
	Bits int `json:"bits"`
	// ValueBits is how many bits a computed value has. That is Bits, but at most float64's 53 for [Published].
	ValueBits int `json:"-"`
	// CorrectDigits is the most significant digits to which every singular value of every draw
	// rounds correctly. It is 0 after a breakdown.
	CorrectDigits int     `json:"correct_digits"`
	Seconds       float64 `json:"seconds"` // for one draw, on average
	// BitsLost is ValueBits less the correct bits of a draw's worst value. Of several draws it is the median,
	// which for an even number is the higher of the middle two. A draw that breaks down loses all its bits.
	BitsLost  int  `json:"bits_lost"`
	BrokeDown bool `json:"broke_down"` // in any draw
	*LossDetail
}

// A LossDetail says how the loss varies between the draws, and between the singular values.
type LossDetail struct {
	BitsLostMin     int   `json:"bits_lost_min"`
	BitsLostMax     int   `json:"bits_lost_max"`
	BitsLostByValue []int `json:"bits_lost_by_value"` // the median for each, from the largest value down
}

// A PrecisionConfig describes a study of precision.
type PrecisionConfig struct {
	Bits  []int // the working precisions
	Count int   // of draws
	// Request selects each of those draws. If it is nil, they are the seed's first.
	Request func(i int) spectrum.Request
	// Values, if not nil, is given every value of every draw, at each precision.
	Values func(Value)
}

// A Value is one singular value as a working precision computed it, beside the true one. The numbers are decimals.
type Value struct {
	Draw  uint64 `json:"draw"`
	Bits  int    `json:"bits"`
	Index int    `json:"index"` // from 1
	// Computed is exact, and so has all its bits, right or wrong. It and Error are empty if the draw broke down.
	Computed string `json:"computed,omitempty"`
	True     string `json:"true"`
	Error    string `json:"error,omitempty"` // Computed − True, to 17 digits
}

// Precision repeats some draws at each working precision, and measures them against the verified draws.
// Its memory does not grow with their number.
func Precision(ctx context.Context, s *spectrum.Sampler, c PrecisionConfig) ([]PrecisionRow, error) {
	if len(c.Bits) == 0 || c.Count < 1 {
		return nil, fault.Invalidf("no precisions to try, or no draws")
	}
	for _, prec := range c.Bits {
		if err := limits.Precision(prec); err != nil {
			return nil, err
		}
	}
	tallies := make([]tally, len(c.Bits))
	ctx = progress.Scale(ctx, 1/float64(c.Count)/float64(len(c.Bits)+1))
	for i := range c.Count { // in turn, so that none slows another's timing
		r := spectrum.Request{Draw: uint64(i)}
		if c.Request != nil {
			r = c.Request(i)
		}
		if err := c.measure(ctx, s, r, tallies); err != nil {
			return nil, err
		}
	}
	rows := make([]PrecisionRow, len(c.Bits))
	for i, prec := range c.Bits {
		rows[i] = tallies[i].row()
		rows[i].Bits, rows[i].ValueBits = prec, s.BitsAt(prec)
	}
	return rows, nil
}

// measure adds one draw to the tally of each precision.
func (c PrecisionConfig) measure(ctx context.Context, s *spectrum.Sampler, r spectrum.Request, tallies []tally) error {
	digits := ziv.ReferenceDigits(s.BitsAt(slices.Max(c.Bits)))
	trueText := exactText // if the true values are float64s, as those of the published method are
	if c.Values != nil && s.BitsAt(limits.Bits) == limits.Bits {
		digits += errorDigits + spareDigits
		trueText = func(x *big.Float) string { return bigmath.Text(x, digits) }
	}
	reference, err := ziv.NewReference(ctx, digits, s.Refiner(r))
	if err != nil {
		return err
	}
	for k, prec := range c.Bits {
		start, bits := time.Now(), s.BitsAt(prec)
		sigma, err := s.SampleAt(ctx, r, prec)
		t := trial{seconds: time.Since(start).Seconds(), brokeDown: err != nil}
		t.lost = slices.Repeat([]int{bits}, len(reference.Values))
		if err == nil {
			for i, value := range sigma {
				t.lost[i] -= int(max(0, min(float64(bits), bigmath.SharedBits(value, reference.Values[i]))))
			}
			t.correctDigits, err = reference.CorrectDigits(ctx, sigma, bits)
		}
		if err != nil && !errors.Is(err, spectrum.ErrBreakdown) && !errors.Is(err, published.ErrUnderflow) {
			return err
		}
		tallies[k].add(t)
		for i := 0; i < len(reference.Values) && c.Values != nil; i++ {
			v := Value{Draw: r.Draw, Bits: prec, Index: i + 1, True: trueText(reference.Values[i])}
			if sigma != nil {
				v.setComputed(sigma[i])
			}
			c.Values(v)
		}
	}
	return nil
}

// A Value's Error has errorDigits. So that they are right, True has that many and spareDigits more than Computed.
const errorDigits, spareDigits = 17, 6

func (v *Value) setComputed(computed *big.Float) {
	v.Computed = exactText(computed)
	prec := bigmath.Bits(len(v.True)+errorDigits+spareDigits) + computed.Prec()
	difference, _ := bigmath.New(prec).SetString(v.True) // which is our own text
	v.Error = bigmath.Text(bigmath.Sub(difference, computed, difference), errorDigits)
}

// exactText gives all the decimals of a binary fraction, which are as many as its binary places. For a tiny number it
// stops a thousand digits after those that fix its bits.
func exactText(x *big.Float) string {
	if x.Sign() == 0 {
		return "0"
	}
	const slack = 1e-9 // for the rounding of the logarithm
	places := max(0, int(x.MinPrec())-x.MantExp(nil))
	digits := places + 1 + int(math.Floor(bigmath.Log2(x)*math.Log10(2)+slack))
	return bigmath.Text(x, min(digits, int(x.MinPrec())+1000))
}
