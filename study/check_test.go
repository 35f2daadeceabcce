package study

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/internal/num/lawtest"
)

var trials = flag.Int("trials", 0, "trials for each rate; docs/check.md uses 1000")

type design struct{ n, m, count int }

func (d design) String() string { return fmt.Sprintf("%d of %d×%d", d.count, d.n, d.m) }

func exact(t *testing.T, d design, seed uint64) []float64 {
	t.Helper()
	s, err := ball.New(ball.Config{Rows: d.n, Cols: d.m, Radius: 1, Seed: seed})
	if err != nil {
		t.Fatal(err)
	}
	var data []float64
	err = ball.Stream(t.Context(), s, 0, d.count, func(x []float64) error {
		data = append(data, x...)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func check(t *testing.T, data []float64, c CheckConfig) *CheckReport {
	t.Helper()
	if c.Radius == 0 {
		c.Radius = 1
	}
	if c.Alpha == 0 {
		c.Alpha = 0.01
	}
	r, err := Check(t.Context(), data, c)
	if err != nil {
		t.Fatal(err)
	}
	for _, test := range r.Tests {
		if !(test.PValue >= 0 && test.PValue <= 1) {
			t.Fatalf("%s: p = %v", test.Name, test.PValue)
		}
	}
	return r
}

func rejected(r *CheckReport) bool { return r.Uniform != nil && !*r.Uniform }

func firstFailure(r *CheckReport) string {
	if i := slices.IndexFunc(r.Tests, func(t Test) bool { return t.Failed }); i >= 0 {
		return r.Tests[i].Group
	}
	return "nothing"
}

func viaText(format byte, precision int) func(float64) float64 {
	return func(x float64) float64 {
		y, _ := strconv.ParseFloat(strconv.FormatFloat(x, format, precision, 64), 64)
		return y
	}
}

var roundings = []struct {
	name     string
	round    func(float64) float64
	digits   int
	absolute float64
}{
	{"float64", func(x float64) float64 { return x }, 0, 0},
	{"float32", func(x float64) float64 { return float64(float32(x)) }, 0, 0},
	{"bfloat16", func(x float64) float64 { f, e := math.Frexp(x); return math.Ldexp(math.Round(f*256)/256, e) }, 0, 0},
	{"5 digits", viaText('g', 5), 5, 0},
	{"2 decimals", viaText('f', 2), 2, 0.005},
}

func TestFalseAlarmRate(t *testing.T) {
	designs := []design{
		{1, 1, 500}, {1, 30, 10}, {2, 2, 1}, {4, 4, 100}, {9, 3, 30}, {19, 19, 10}, {60, 150, 1}, {140, 140, 1},
	}
	falseAlarms(t, designs, 10, func(d design, seed uint64, round func(float64) float64, c CheckConfig) *CheckReport {
		return check(t, lawtest.Map(exact(t, d, seed), round), c)
	})
}

func falseAlarms(
	t *testing.T, designs []design, roundedTrials int,
	trial func(d design, seed uint64, round func(float64) float64, c CheckConfig) *CheckReport,
) {
	const alpha = 0.05
	for _, d := range designs {
		line := d.String()
		for i, r := range roundings {
			count, alarms := max(*trials, []int{60, roundedTrials}[min(i, 1)]), 0
			for seed := range uint64(count) {
				if rejected(trial(d, seed, r.round, CheckConfig{
					Rows:     d.n,
					Cols:     d.m,
					Alpha:    alpha,
					Digits:   r.digits,
					Rounding: r.absolute,
				})) {
					alarms++
				}
			}
			if limit := alpha*float64(count) + 3*math.Sqrt(alpha*float64(count)); float64(alarms) > limit {
				t.Errorf("%v, %s: %d alarms in %d trials", d, r.name, alarms, count)
			}
			line += fmt.Sprintf(" | %s %.3f", r.name, float64(alarms)/float64(count))
		}
		t.Log(line)
	}
}

// Rounding must not show even where the sample is large enough to resolve it.
func TestLargeRoundedSamplesPass(t *testing.T) {
	for _, d := range []design{{1, 1, 100_000}, {1, 2, 50_000}, {3, 3, 10_000}, {300, 700, 1}, {2, 100_000, 1}} {
		data := exact(t, d, 1)
		for _, r := range roundings[1:] {
			report := check(t, lawtest.Map(data, r.round), CheckConfig{
				Rows:     d.n,
				Cols:     d.m,
				Digits:   r.digits,
				Rounding: r.absolute,
			})
			if rejected(report) {
				t.Errorf("%v, %s: %+v", d, r.name, report.Tests)
			}
		}
	}
}

func TestAcceptsRejectionSampling(t *testing.T) {
	var data []float64
	for _, a := range lawtest.Rejection(3, 4, 3000, false) {
		a.Scale(2.5, a)
		data = append(data, a.RawMatrix().Data...)
	}
	if r := check(t, data, CheckConfig{Rows: 3, Cols: 4, Radius: 2.5}); r.Uniform == nil || !*r.Uniform {
		t.Errorf("%+v", r.Tests)
	}
}

func TestPower(t *testing.T) {
	for _, wrong := range wrongSamplers {
		line := wrong.name
		for i, d := range []design{{4, 4, 1000}, {19, 19, 100}, {100, 100, 1}} {
			count, caught, group := max(*trials/10, 1), 0, ""
			for seed := range uint64(count) {
				w := &maker{rand.New(rand.NewPCG(seed, 1)), d.n, nil}
				var data []float64
				for x := range slices.Chunk(exact(t, d, seed), d.n*d.m) {
					w.last = wrong.draw(w, mat.NewDense(d.n, d.m, x))
					data = append(data, w.last.RawMatrix().Data...)
				}
				if r := check(t, data, CheckConfig{Rows: d.n, Cols: d.m}); rejected(r) {
					caught, group = caught+1, firstFailure(r)
				}
			}
			if i < wrong.designs && (caught < count*9/10 || caught == 0) {
				t.Errorf("%s, %v: caught %d of %d", wrong.name, d, caught, count)
			}
			if i == 0 && *trials == 0 && wrong.group != "" && group != wrong.group {
				t.Errorf("%s: blamed %s", wrong.name, group)
			}
			line += fmt.Sprintf(" | %.2f", float64(caught)/float64(count))
		}
		t.Log(line)
	}
}

func TestMembershipIsSharp(t *testing.T) {
	for _, d := range []design{{4, 4, 1}, {150, 200, 1}} {
		data := exact(t, d, 1)
		norm := lawtest.SingularValues(mat.NewDense(d.n, d.m, data))[0]
		inside := check(t, data, CheckConfig{Rows: d.n, Cols: d.m, Radius: norm})
		outside := check(t, data, CheckConfig{Rows: d.n, Cols: d.m, Radius: norm * (1 - 1e-10)})
		if inside.Outside != 0 || outside.Outside != 1 || !strings.Contains(outside.Verdict, "membership") {
			t.Errorf("%v: %d and %d outside", d, inside.Outside, outside.Outside)
		}
		if got := check(t, data, CheckConfig{Rows: d.n, Cols: d.m}).LargestNorm; math.Abs(got-norm) > 1e-12 {
			t.Errorf("%v: the norm is %v, want %v", d, got, norm)
		}
	}
}

func TestDegenerateData(t *testing.T) {
	for _, value := range []float64{0, 1e-300, 0.01, 1, 1e300} {
		for _, d := range []design{{1, 1, 3000}, {3, 3, 50}, {130, 130, 1}} {
			r := check(t, slices.Repeat([]float64{value}, d.n*d.m*d.count),
				CheckConfig{Rows: d.n, Cols: d.m})
			if !rejected(r) {
				t.Errorf("%v, all %v: %s", d, value, r.Verdict)
			}
		}
	}
}

func TestTooLittleData(t *testing.T) {
	r := check(t, exact(t, design{2, 2, 3}, 1), CheckConfig{Rows: 2, Cols: 2})
	if r.Uniform != nil || !strings.Contains(r.Verdict, "Too little data") {
		t.Error(r.Verdict)
	}
}

func TestCheckRefusesBadArguments(t *testing.T) {
	for _, c := range []struct {
		data  []float64
		alpha float64
	}{{nil, 0.1}, {[]float64{0, 0, 0}, 0.1}, {[]float64{0, math.NaN()}, 0.1}, {[]float64{0, 0}, 1}} {
		_, err := Check(t.Context(), c.data,
			CheckConfig{Rows: 1, Cols: 2, Radius: 1, Alpha: c.alpha})
		if !errors.Is(err, fs.ErrInvalid) {
			t.Errorf("%v: got %v", c, err)
		}
	}
}

// Whatever finite numbers a file holds, the report must hold no NaN.
func FuzzCheck(f *testing.F) {
	f.Add([]byte("0123456789abcdefghijklmnopqrstuvwxyz"), uint8(1), uint8(2), int16(58), int16(0), uint8(3))
	f.Fuzz(func(t *testing.T, entries []byte, rows, cols uint8, exponent, radius int16, digits uint8) {
		c := CheckConfig{
			Rows:     1 + int(rows%5),
			Cols:     1 + int(cols%5),
			Radius:   math.Ldexp(1, int(radius%990)),
			Digits:   int(digits % 20),
			Rounding: float64(digits/20) / 100,
		}
		data := lawtest.Map(entries[:len(entries)-len(entries)%(c.Rows*c.Cols)], func(b byte) float64 {
			return math.Ldexp(float64(int8(b)), int(exponent%1080)-65)
		})
		if len(data) == 0 {
			return
		}
		if _, err := json.Marshal(check(t, data, c)); err != nil {
			t.Error(err)
		}
		checkComplex(t, lawtest.Map(data, func(x float64) complex128 { return complex(x, data[0]) }), c)
	})
}
