package study

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/ballsample/ballsample/internal/base/bigmath"
	"github.com/ballsample/ballsample/internal/base/job/fault"
	"github.com/ballsample/ballsample/internal/base/job/limits"
	"github.com/ballsample/ballsample/internal/base/job/progress"
	"github.com/ballsample/ballsample/internal/engine/method"
	"github.com/ballsample/ballsample/zrecursion"
)

// A PrecisionRow is the outcome of one draw at one working precision.
type PrecisionRow struct {
	Bits int `json:"bits"`
	// CorrectDigits is the most significant digits to which every singular value
	// rounds correctly. It is 0 after a breakdown.
	CorrectDigits int     `json:"correct_digits"`
	Seconds       float64 `json:"seconds"`
	// BitsLost is Bits less the correct bits of the worst value.
	BitsLost  int  `json:"bits_lost"`
	BrokeDown bool `json:"broke_down"`
}

// Precision repeats one draw of the Z recursion at each working precision, and
// measures it against the verified draw.
func Precision(ctx context.Context, s *zrecursion.Sampler, r zrecursion.Request, bits []int) ([]PrecisionRow, error) {
	return PrecisionOf(ctx, s, r, bits)
}

// A Recursion is the Sampler of package zrecursion, pfaffian or fredholm: anything with
// their methods Sample and SampleAt.
type Recursion interface{ method.Recursion }

// PrecisionOf is [Precision] for any form of the recursion.
func PrecisionOf(ctx context.Context, s Recursion, r zrecursion.Request, bits []int) ([]PrecisionRow, error) {
	if len(bits) == 0 {
		return nil, fault.Invalidf("no precisions to try")
	}
	for _, prec := range bits {
		if err := limits.Precision(prec); err != nil {
			return nil, err
		}
	}
	return measure(ctx, s, r, bits, slices.Max(bits))
}

// measure can see no more correct bits than its reference has.
func measure(ctx context.Context, s Recursion, r zrecursion.Request, bits []int, seen int) ([]PrecisionRow, error) {
	ctx = progress.Scale(ctx, 1/float64(len(bits)+1))
	reference, err := s.Sample(ctx, r, bigmath.Digits(seen)+2)
	if err != nil {
		return nil, err
	}
	var rows []PrecisionRow
	for _, prec := range bits {
		start := time.Now()
		sigma, err := s.SampleAt(ctx, r, prec)
		row := PrecisionRow{Bits: prec, Seconds: time.Since(start).Seconds(), BitsLost: prec, BrokeDown: err != nil}
		if err != nil && !errors.Is(err, zrecursion.ErrBreakdown) {
			return nil, err
		}
		if err == nil {
			correct := float64(prec)
			for i := range sigma {
				correct = max(0, min(correct, bigmath.SharedBits(sigma[i], reference[i])))
			}
			row.BitsLost = prec - int(math.Floor(correct))
			row.CorrectDigits = bigmath.CorrectDigits(sigma, reference, bigmath.Digits(prec))
		}
		rows = append(rows, row)
	}
	return rows, nil
}
