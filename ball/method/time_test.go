package method

import (
	"context"
	"errors"
	"math/big"
	"testing"
	"time"

	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/pfaffian"
	"github.com/ballsample/ballsample/spectrum"
	"github.com/ballsample/ballsample/zrecursion"
)

func TestEveryMethodIsHeldToAnHour(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute) // which ends a draw that was not refused
	defer cancel()
	for name, n := range map[string]int{
		"jacobi": 100_000, "zrecursion": zrecursion.MaxRank, "pfaffian": pfaffian.MaxRank, "fredholm": 1000,
	} {
		s := opened(t, name, spectrum.Config{Rows: n, Cols: n})
		_, _, estimated := s.Afford(ctx, spectrum.Request{}, spectrum.Accuracy{Digits: limits.Digits})
		_, drawn := s.Digits(ctx, 0, limits.Digits)
		if !errors.Is(estimated, limits.ErrTime) || !errors.Is(drawn, limits.ErrTime) {
			t.Errorf("%s: the estimate gave %v, and the draw %v", name, estimated, drawn)
		}
	}
	law := Conditional{Rows: 100, Cols: 100, Radius: big.NewRat(1, 1), Digits: limits.Digits}
	for k := range int64(50) {
		law.Given = append(law.Given, big.NewRat(99-k, 100))
	}
	if err := law.Open(ctx); !errors.Is(err, limits.ErrTime) {
		t.Errorf("a law gave %v", err)
	}
}

func TestLargeDrawsTakeUnderAnHour(t *testing.T) {
	for _, c := range []struct {
		name      string
		n, digits int
	}{
		{"zrecursion", 95, 0}, {"zrecursion", 95, 30},
		{"pfaffian", pfaffian.MaxRank, 0}, {"pfaffian", pfaffian.MaxRank, 30}, {"jacobi", limits.Rank, 0},
	} {
		s := opened(t, c.name, spectrum.Config{Rows: c.n, Cols: c.n})
		_, cost, err := s.Estimate(spectrum.Request{}, spectrum.Accuracy{Digits: c.digits})
		if err != nil || cost.Nanos() > float64(time.Hour) {
			t.Errorf("%v would take %v: %v", c, time.Duration(cost.Nanos()), err)
		}
	}
}
