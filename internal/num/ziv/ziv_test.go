package ziv

import (
	"context"
	"errors"
	"math"
	"math/big"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ballsample/ballsample/internal/sys/limits"
)

func TestRaiseGoesByWhatIsMissingAndStopsAtALimit(t *testing.T) {
	outcomes := []float64{math.Inf(1), math.NaN(), 1, 100, 0}
	var tried []uint
	f := Formula[uint]{Plan: From(50, func(prec uint) Plan { return Plan{Prec: prec} })}
	f.Try = func(_ context.Context, prec uint) (uint, float64, error) {
		tried = append(tried, prec)
		return prec, outcomes[len(tried)-1], nil
	}
	if got, err := Raise(t.Context(), f); got != 432 || err != nil || !slices.Equal(tried, []uint{50, 100, 200,
		232, 432}) {
		t.Errorf("tried %v, and got %d, %v", tried, got, err)
	}

	f.Try = func(context.Context, uint) (uint, float64, error) { return 0, 0, ErrImprecise }
	if _, err := Raise(t.Context(), f); !errors.Is(err, limits.ErrWorkingBits) {
		t.Errorf("an endless failure gave %v", err)
	}
	for want, plan := range map[string]Plan{"hour": {Nanos: 2 * float64(time.Hour)}, "memory": {Bytes: 1e18}} {
		f.Plan = func(uint) Plan { return plan }
		if _, err := Raise(t.Context(), f); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v gave %v", plan, err)
		}
	}
}

func TestTwoZerosDoNotAgree(t *testing.T) {
	zero := []*big.Float{new(big.Float)}
	if got := Missing(zero, zero, 10); !math.IsInf(got, 1) {
		t.Errorf("got %v", got)
	}
}
