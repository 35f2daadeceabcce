package study

import (
	"context"
	"errors"
	"math"
	"math/big"
	"slices"
	"time"

	"github.com/ballsample/ballsample/internal/base/job/fault"
	"github.com/ballsample/ballsample/internal/base/job/limits"
	"github.com/ballsample/ballsample/internal/base/job/progress"
	"github.com/ballsample/ballsample/internal/base/ziv"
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

// Precision is [PrecisionOf] for package zrecursion.
//
// Deprecated: Use PrecisionOf, which takes any form of the recursion.
func Precision(ctx context.Context, s *zrecursion.Sampler, r zrecursion.Request, bits []int) ([]PrecisionRow, error) {
	return PrecisionOf(ctx, s, r, bits)
}

// A Recursion is the Sampler of package zrecursion, pfaffian or fredholm.
type Recursion interface {
	Sample(ctx context.Context, r zrecursion.Request, digits int) ([]*big.Float, error)
	SampleAt(ctx context.Context, r zrecursion.Request, prec int) ([]*big.Float, error)
}

// PrecisionOf repeats one draw at each working precision, and measures it against the verified draw.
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
	reference, err := ziv.NewReference(ctx, seen, func(ctx context.Context, digits int) ([]*big.Float, error) {
		return s.Sample(ctx, r, digits)
	})
	if err != nil {
		return nil, err
	}
	var rows []PrecisionRow
	for _, prec := range bits {
		start := time.Now()
		sigma, err := s.SampleAt(ctx, r, prec)
		row := PrecisionRow{Bits: prec, Seconds: time.Since(start).Seconds(), BitsLost: prec, BrokeDown: err != nil}
		if err == nil {
			correct := max(0, min(float64(prec), ziv.SharedBits(sigma, reference.Values)))
			row.BitsLost = prec - int(math.Floor(correct))
			row.CorrectDigits, err = reference.CorrectDigits(ctx, sigma, prec)
		}
		if err != nil && !errors.Is(err, zrecursion.ErrBreakdown) {
			return nil, err
		}
		rows = append(rows, row)
	}
	return rows, nil
}
