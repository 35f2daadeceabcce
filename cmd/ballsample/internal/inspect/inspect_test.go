package inspect

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/study"
)

const n, m, count = 3, 5, 200

func draws(t *testing.T, method ball.Method) (data []float64) {
	s, err := ball.New(ball.Config{Rows: n, Cols: m, Radius: 1, Seed: 1, Method: method})
	if err == nil {
		err = ball.Stream(t.Context(), s, 0, count, func(x []float64) error { data = append(data, x...); return nil })
	}
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// stored puts entry (i, j) of draw k at k·between + i·down + j·across.
func stored(data []float64, between, down, across int, shape ...int) *array.Array {
	a := &array.Array{Data: make([]float64, len(data))}
	for at, x := range data {
		a.Data[at/(n*m)*between+at/m%n*down+at%m*across] = x
	}
	a.SetShape(false, shape...)
	return a
}

func request(rows, cols int) Request {
	return Request{CheckConfig: study.CheckConfig{Rows: rows, Cols: cols, Radius: 1, Alpha: 0.01}}
}

func check(t *testing.T, a *array.Array, q Request) *Report {
	t.Helper()
	r, err := Check(t.Context(), a, q)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestEveryLayoutIsReadOrExplained(t *testing.T) {
	data := draws(t, ball.Direct)
	for name, c := range map[string]struct {
		array    *array.Array
		byColumn bool
	}{
		"draws last":          {stored(data, 1, m*count, count, n, m, count), false},
		"draws in the middle": {stored(data, m, m*count, 1, n, count, m), false},
		"stacked":             {stored(data, n*m, m, 1, n*count, m), false},
		"side by side":        {stored(data, m, m*count, 1, n, m*count), false},
		"rows":                {stored(data, n*m, m, 1, count, n*m), false},
		"rows, by column":     {stored(data, n*m, 1, n, count, n*m), true},
		"columns":             {stored(data, 1, m*count, count, n*m, count), false},
		"columns, by column":  {stored(data, 1, count, n*count, n*m, count), true},
		"one column":          {stored(data, n*m, 1, n, n*m*count, 1), true},
	} {
		readings := c.array.Readings(n, m, c.byColumn)
		if got, _ := readings[0].Matrices(count); len(readings) != 1 || !slices.Equal(got, data) {
			t.Errorf("%s: read as %v", name, readings)
		}
		flags := "-n 3 -m 5"
		unaided := []Request{request(0, 0)}
		if c.byColumn {
			flags, unaided = flags+" --order column", append(unaided, request(n, m))
		}
		for _, q := range unaided {
			r := check(t, c.array, q)
			if !rejected(r.CheckReport) || !slices.Contains(r.PassesWith, flags) ||
				!strings.Contains(r.Verdict, flags) {
				t.Errorf("%s: %s", name, r.Verdict)
			}
		}
	}
}

func TestAStatedShapeIsNeverRecut(t *testing.T) {
	data := draws(t, ball.Direct)
	for _, q := range []Request{request(m, n), request(1, n*m), request(6, 5)} {
		_, err := Check(t.Context(), stored(data, n*m, m, 1, count, n, m), q)
		if !errors.Is(err, fs.ErrInvalid) || !strings.Contains(err.Error(), "200×3×5") {
			t.Errorf("%d×%d: got %v", q.Rows, q.Cols, err)
		}
	}
}

func TestTwoReadingsThatFitAreBothNamed(t *testing.T) {
	r := check(t, stored(draws(t, ball.Direct)[:15*15], 1, m*15, 15, 15, 15), request(n, m))
	if !accepted(r.CheckReport) || len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], "one to a row") ||
		!strings.HasSuffix(r.Warnings[0], "one to a column, row by row") {
		t.Errorf("%s; %q", r.Verdict, r.Warnings)
	}
}

func TestOnlyInnocentFailuresAreExcused(t *testing.T) {
	for _, method := range []ball.Method{ball.Approx, ball.Gaussian} {
		r := check(t, stored(draws(t, method), n*m, m, 1, count, n, m), request(0, 0))
		if !rejected(r.CheckReport) || r.Advice != "" {
			t.Errorf("%s: %s", method, r.Verdict)
		}
	}
	// The draw of the largest norm, rounded up by a hair that no digit shows.
	a := stored(draws(t, ball.Direct), n*m, m, 1, count, n, m)
	floats.Scale((1+1e-7)/check(t, a, request(0, 0)).LargestNorm, a.Data)
	r := check(t, a, request(0, 0))
	q := request(0, 0)
	_, err := fmt.Sscanf(strings.Join(r.PassesWith, ""), "--rounding %g", &q.Rounding)
	if err != nil || q.Rounding > 1e-6 || !accepted(check(t, a, q).CheckReport) {
		t.Error(r.Verdict)
	}
}
