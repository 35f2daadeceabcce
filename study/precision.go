package study

import (
	"context"
	"errors"
	"math/big"
	"slices"
	"time"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/spectrum"
)

// A PrecisionRow is the outcome of some draws at one working precision.
type PrecisionRow struct {
	Bits int `json:"bits"`
	// CorrectDigits is the most significant digits to which every singular value of every draw
	// rounds correctly. It is 0 after a breakdown.
	CorrectDigits int     `json:"correct_digits"`
	Seconds       float64 `json:"seconds"` // for one draw, on average
	// BitsLost is Bits less the correct bits of a draw's worst value. Of several draws it is the median,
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

// Precision repeats some draws at each working precision, and measures them against the verified draws.
// request(i) selects the i-th of so many. Its memory does not grow with their number.
func Precision(
	ctx context.Context, s *spectrum.Sampler, count int, request func(i int) spectrum.Request, bits []int,
) ([]PrecisionRow, error) {
	if len(bits) == 0 || count < 1 {
		return nil, fault.Invalidf("no precisions to try, or no draws")
	}
	for _, prec := range bits {
		if err := limits.Precision(prec); err != nil {
			return nil, err
		}
	}
	tallies := make([]tally, len(bits))
	ctx = progress.Scale(ctx, 1/float64(count))
	for number := range count { // in turn, so that none slows another's timing
		trials, err := measure(ctx, s, request(number), bits)
		if err != nil {
			return nil, err
		}
		for i, t := range trials {
			tallies[i].add(t)
		}
	}
	rows := make([]PrecisionRow, len(bits))
	for i := range rows {
		rows[i] = tallies[i].row(bits[i])
	}
	return rows, nil
}

// A trial is one draw at one precision.
type trial struct {
	lost          []int // by each value
	correctDigits int
	seconds       float64
	brokeDown     bool
}

func measure(ctx context.Context, s *spectrum.Sampler, r spectrum.Request, bits []int) ([]trial, error) {
	ctx = progress.Scale(ctx, 1/float64(len(bits)+1))
	reference, err := ziv.NewReference(ctx, ziv.ReferenceDigits(slices.Max(bits)), func(ctx context.Context, digits int) ([]*big.Float, error) {
		return s.Sample(ctx, r, digits)
	})
	if err != nil {
		return nil, err
	}
	var trials []trial
	for _, prec := range bits {
		start := time.Now()
		sigma, err := s.SampleAt(ctx, r, prec)
		t := trial{seconds: time.Since(start).Seconds(), brokeDown: err != nil}
		t.lost = slices.Repeat([]int{prec}, len(reference.Values))
		if err == nil {
			for i, value := range sigma {
				t.lost[i] -= int(max(0, min(float64(prec), bigmath.SharedBits(value, reference.Values[i]))))
			}
			t.correctDigits, err = reference.CorrectDigits(ctx, sigma, prec)
		}
		if err != nil && !errors.Is(err, spectrum.ErrBreakdown) {
			return nil, err
		}
		trials = append(trials, t)
	}
	return trials, nil
}
