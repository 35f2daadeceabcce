package inspect

import (
	"errors"
	"io/fs"
	"math/rand/v2"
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
	r, err := q.Run(t.Context(), a)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestEveryLayoutIsReadOrExplained(t *testing.T) {
	data := draws(t, ball.Direct)
	for name, c := range map[string]struct {
		array *array.Array
		order string
	}{
		"draws last":          {stored(data, 1, m*count, count, n, m, count), ""},
		"draws in the middle": {stored(data, m, m*count, 1, n, count, m), ""},
		"stacked":             {stored(data, n*m, m, 1, n*count, m), ""},
		"side by side":        {stored(data, m, m*count, 1, n, m*count), ""},
		"rows":                {stored(data, n*m, m, 1, count, n*m), ""},
		"rows, by column":     {stored(data, n*m, 1, n, count, n*m), "column"},
		"columns":             {stored(data, 1, m*count, count, n*m, count), ""},
		"columns, by column":  {stored(data, 1, count, n*count, n*m, count), "column"},
		"one column":          {stored(data, n*m, 1, n, n*m*count, 1), "column"},
	} {
		readings := c.array.Readings(n, m, c.order)
		if got, _ := readings[0].Matrices(count); len(readings) != 1 || !slices.Equal(got, data) {
			t.Errorf("%s: read as %v", name, readings)
		}
		flags := "-n 3 -m 5"
		unaided := []Request{request(0, 0)}
		if c.order != "" {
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
		_, err := q.Run(t.Context(), stored(data, n*m, m, 1, count, n, m))
		if !errors.Is(err, fs.ErrInvalid) || !strings.Contains(err.Error(), "200×3×5") {
			t.Errorf("%d×%d: got %v", q.Rows, q.Cols, err)
		}
	}
}

func TestTheLayoutDoesNotDependOnTheOutcome(t *testing.T) {
	// Shuffled by a wrong layout, a few matrices of too small a radius can pass.
	excused := 0
	for seed := range uint64(5) {
		a := new(array.Array)
		s, _ := ball.New(ball.Config{Rows: 5, Cols: 5, Radius: 0.9, Seed: seed})
		if err := ball.Stream(t.Context(), s, 0, 5, func(x []float64) error { a.Data = append(a.Data, x...); return nil }); err != nil {
			t.Fatal(err)
		}
		a.SetShape(false, 5, 5, 5)
		want, err := study.Check(t.Context(), a.Data, request(5, 5).CheckConfig)
		if err != nil {
			t.Fatal(err)
		}
		for _, q := range []Request{request(0, 0), request(5, 5)} {
			if r := check(t, a, q); !slices.Equal(r.Tests, want.Tests) || r.Advised {
				t.Errorf("seed %d: %s", seed, r.Verdict)
			}
		}
		for _, other := range a.Readings(5, 5, "") {
			if rejected(want) && request(5, 5).passes(t.Context(), other) {
				excused++
			}
		}
	}
	if excused == 0 {
		t.Error("no other layout passes, so this tests nothing")
	}
}

func TestSeveralReadingsAreRefusedWithAWayOut(t *testing.T) {
	data := draws(t, ball.Direct)
	flatColumns := stored(data[:15*5], 1, m*5, 5, 15, 5)
	pairs := &array.Array{Data: data, Complex: true, Twin: stored(data, n*m, m, 1, 100, 15, 2)}
	pairs.SetShape(false, 100, 15)
	for _, c := range []struct {
		array  *array.Array
		q      Request
		wayOut string
	}{
		{stored(data[:15*15], n*m, m, 1, 15, 15), request(n, m), "one to a column, row by row: give the draws three axes"},
		{stored(data[:3*5*5], n*m, m, 1, 3, 5, 5), request(n, m), "last axis: give the draws three axes"},
		{flatColumns, request(n, m), "give --order row or --order column; if not,"},
		{pairs, request(0, 0), "give --field complex or --field real"},
	} {
		if _, err := c.q.Run(t.Context(), c.array); !errors.Is(err, fs.ErrInvalid) || !strings.Contains(err.Error(), c.wayOut) {
			t.Errorf("%v: got %v", c.array.Shape, err)
		}
	}
	q := request(n, m)
	q.Order = "row"
	if r, err := q.settle(flatColumns); err != nil || r.Layout != "one to a column, row by row" {
		t.Errorf("with --order row: got %v, %v", r, err)
	}
	q = request(0, 0)
	for field, want := range map[string]int{"complex": 1, "real": 100} {
		q.Field = field
		if r, err := q.settle(pairs); err != nil || r.Count != want {
			t.Errorf("with --field %s: got %v, %v", field, r, err)
		}
	}
}

func TestNoExcuseIsFittedToTheSample(t *testing.T) {
	samples := [][]float64{draws(t, ball.Approx), draws(t, ball.Gaussian), draws(t, ball.Direct)}
	// The draw of the largest norm lies outside by a hair that no digit shows.
	floats.Scale((1+1e-7)/check(t, stored(samples[2], n*m, m, 1, count, n, m), request(0, 0)).LargestNorm, samples[2])
	for _, data := range samples {
		if r := check(t, stored(data, n*m, m, 1, count, n, m), request(0, 0)); !rejected(r.CheckReport) || r.Advised {
			t.Error(r.Verdict)
		}
	}
	random := rand.New(rand.NewPCG(1, 1))
	for trial := range 8 {
		a := &array.Array{Data: make([]float64, 20*30)}
		for k := range a.Data {
			a.Data[k] = []float64{random.NormFloat64() / 7, (random.Float64() - 0.5) / 2}[trial%2]
		}
		a.SetShape(false, 20, 30)
		if r := check(t, a, request(0, 0)); strings.Contains(r.Verdict, "another ball") {
			t.Error(r.Verdict)
		}
	}
}
