package request

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

func evenlySpaced(count int) (points []Number) {
	for i := range count {
		points = append(points, Number(fmt.Sprintf("%d/%d", i+1, count+2)))
	}
	return points
}

var advicePattern = regexp.MustCompile(`(MaxHours|--digits|runs of at most) ([\d.e+-]+)`)

func TestEveryKindOfLawCountsItsListAndGivesAdviceThatWorks(t *testing.T) {
	const hours = 0.01 / 3600
	for name, q := range map[string]Law{
		"a polynomial":     {Ball: Ball{Size: Size{6, 6}}, Given: []Number{"0.999", "0.99"}, At: evenlySpaced(60), Digits: 300},
		"Pfaffians":        {Ball: Ball{Size: Size{101, 101}}, Given: []Number{"0.9999"}, At: evenlySpaced(300)},
		"the largest":      {Ball: Ball{Size: Size{2, 2}}, Indices: []Index{1}, At: evenlySpaced(100), Digits: 400},
		"its quantiles":    {Ball: Ball{Size: Size{2, 2}}, Indices: []Index{1}, Quantile: evenlySpaced(500)},
		"a random value":   {Ball: Ball{Size: Size{9, 9}}, Indices: []Index{AnyIndex}, At: evenlySpaced(100), Digits: 100},
		"an upper tail":    {Ball: Ball{Size: Size{40, 40}}, Indices: []Index{-1}, At: []Number{"0.1", "0.9999999"}},
		"every mean":       {Ball: Ball{Size: Size{9, 20}}, Indices: []Index{AllIndices}, Mean: true, Digits: 60},
		"a plot, and more": {Ball: Ball{Size: Size{9, 30}}, Indices: []Index{4}, Curve: true, Quantile: evenlySpaced(3)},
	} {
		_, refusal := q.Run(limits.WithHours(t.Context(), hours))
		if !errors.Is(refusal, limits.ErrTime) || !advicePattern.MatchString(refusal.Error()) {
			t.Errorf("%s: got %v", name, refusal)
			continue
		}
		for _, advice := range advicePattern.FindAllStringSubmatch(refusal.Error(), -1) {
			followed, limit := q, hours
			switch value, _ := strconv.ParseFloat(advice[2], 64); advice[1] {
			case "MaxHours":
				limit = value
			case "--digits":
				followed.Digits = int(value)
			default:
				followed.At, followed.Quantile = q.At[:min(int(value), len(q.At))], q.Quantile[:min(int(value), len(q.Quantile))]
			}
			if _, err := followed.Run(limits.WithHours(t.Context(), limit)); err != nil {
				t.Errorf("%s: %s gave %v", name, advice[0], err)
			}
		}
	}
}

func TestALawThatNoMachineHoldsIsRefusedWithoutAdviceOnTime(t *testing.T) {
	large := Size{limits.Rank, limits.Rank}
	for want, q := range map[string]Law{
		"of memory":            {Ball: Ball{Size: Size{1000, 1000}}, Indices: []Index{AllIndices}, At: evenlySpaced(2000), Digits: 10_000},
		"list of indices":      {Ball: Ball{Size: large}, Indices: slices.Repeat([]Index{AllIndices}, 1000), Mean: true},
		"a list of 1000001":    {Ball: Ball{Size: large}, Indices: []Index{1}, At: make([]Number, limits.ListLength+1)},
		"of working precision": {Ball: Ball{Size: large}, Indices: []Index{100_000}, At: []Number{"0.7", "0.9"}},
	} {
		_, err := q.Run(t.Context())
		if !errors.Is(err, fs.ErrInvalid) || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "MaxHours") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestOneCostlyPointIsCountedOnce(t *testing.T) {
	q := Law{Ball: Ball{Size: Size{12, 12}}, Indices: []Index{-1}, At: append(evenlySpaced(100), Number("0."+strings.Repeat("9", 150)))}
	if _, err := q.Run(limits.WithHours(t.Context(), 1.0/3600)); err != nil {
		t.Error(err)
	}
}

// A polynomial keeps its precision, so a point close to its upper end would slow all that came after it.
func TestPointsAreAnsweredFromTheSmallestUp(t *testing.T) {
	var order []int
	err := Law{Digits: 3}.eachOf(t.Context(), lawtest.Rats("0.8999", "0.1", "0.5"), func(_ context.Context, i int, _ string) error {
		order = append(order, i)
		return nil
	})
	if err != nil || !slices.Equal(order, []int{1, 2, 0}) {
		t.Errorf("got %v and %v", order, err)
	}
}
