package request

import (
	"context"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/ballsample/ballsample/internal/sys/limits"
)

// drawn makes the draws of a request, under a limit on their estimated time.
func drawn(ctx context.Context, q Sigma, hours float64) error {
	ctx = limits.WithHours(ctx, hours)
	run, err := q.Open(ctx, func() uint64 { return 1 })
	switch {
	case err != nil:
		return err
	case run.Decimal():
		return run.Decimals(ctx, func([]string) error { return nil })
	}
	return run.Floats(ctx, func([]float64) error { return nil })
}

func TestEveryPieceOfAdviceWorksWhenItIsFollowed(t *testing.T) {
	const hours = 0.1 / 3600
	number := func(text string) int { n, _ := strconv.Atoi(text); return n }
	follow := map[string]func(q *Sigma, advised string){
		`--top (\d+)`:          func(q *Sigma, top string) { q.Top = number(top) },
		`at most (\d+) digit`:  func(q *Sigma, digits string) { q.Digits = number(digits) },
		`at most (\d+) bit`:    func(q *Sigma, bits string) { q.Prec = number(bits) },
		`use (\w+) for the`:    func(q *Sigma, name string) { q.Method = name },
		`use the (\w+) method`: func(q *Sigma, name string) { q.Method = name },
	}
	followed := map[string]bool{}
	for _, q := range []Sigma{
		{Draws: Draws{Ball: Ball{Size: Size{Rows: 120}}, Method: "pfaffian"}},
		{Draws: Draws{Ball: Ball{Size: Size{Rows: 12}}, Method: "zrecursion", Count: 3}, Digits: 3000},
		{Draws: Draws{Ball: Ball{Size: Size{Rows: 10}}, Method: "pfaffian"}, Prec: 20_000},
		{Draws: Draws{Ball: Ball{Size: Size{Rows: 3000}}, Method: "fredholm", Count: 3}, Digits: 20},
		// With no method named, a shorter top is rounded correctly, which costs more for each value.
		{Draws: Draws{Ball: Ball{Size: Size{Rows: 3000}}, Given: []Number{"0.9999999"}}},
	} {
		refusal := drawn(t.Context(), q, hours)
		if refusal == nil || !strings.Contains(refusal.Error(), ", or ") {
			t.Fatalf("%+v: got %v, want a refusal with advice", q, refusal)
		}
		for pattern, change := range follow {
			if match := regexp.MustCompile(pattern).FindStringSubmatch(refusal.Error()); match != nil {
				advised := q
				change(&advised, match[1])
				followed[pattern] = true
				if err := drawn(t.Context(), advised, hours); err != nil {
					t.Errorf("%q leads to %v", match[0], err)
				}
			}
		}
	}
	if len(followed) < len(follow) {
		t.Errorf("only %v were advised", followed)
	}
}
