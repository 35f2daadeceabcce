package ball

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"math"
	"math/cmplx"
	"os"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/lawtest"
)

var pin = flag.Bool("pin", false, "add missing cases to testdata/golden.json")

// Released seeds must keep their draws. This runs on every kernel and architecture.
func TestGoldenDraws(t *testing.T) {
	pinned := map[string][]float64{}
	for _, c := range []Config{
		{Rows: 1, Cols: 1, Method: Direct}, {Rows: 4, Cols: 4, Method: Direct, Seed: 1},
		{Rows: 19, Cols: 19, Method: Direct, Seed: math.MaxUint64},
		{Rows: 270, Cols: 530, Method: Direct, Seed: 2, Name: "layers.0.weight"},
		{Rows: 5, Cols: 3, Method: Approx, Seed: 3}, {Rows: 70, Cols: 300, Method: Approx, Seed: 4},
		{Rows: 6, Cols: 9, Method: Jacobi, Seed: 5}, {Rows: 7, Cols: 7, Method: ZRecursion, Seed: 6},
		{Rows: 7, Cols: 7, Method: Pfaffian, Seed: 6}, {Rows: 300, Cols: 70, Method: Gaussian, Seed: 7},
		{Rows: 7, Cols: 7, Method: Fredholm, Seed: 6},
	} {
		name := fmt.Sprintf("%s %dx%d seed=%d name=%s", c.Method, c.Rows, c.Cols, c.Seed, c.Name)
		draw := collect[float64](t, c, 1<<40, 1)
		got := []float64{draw[0], draw[len(draw)/2], draw[len(draw)-1]}
		if slices.Contains(complexMethods, c.Method) {
			last := collect[complex128](t, c, 7, 1)[len(draw)-1]
			got = append(got, real(last), imag(last))
		}
		pinned[name] = got
	}
	expectGolden(t, pinned)
}

func expectGolden(t *testing.T, cases map[string][]float64) {
	const path = "../testdata/golden.json"
	golden := map[string][]float64{}
	if data, err := os.ReadFile(path); err != nil || json.Unmarshal(data, &golden) != nil {
		t.Fatalf("cannot read %s: %v", path, err)
	}
	for name, got := range cases {
		if _, known := golden[name]; !known && *pin {
			golden[name] = got
		}
		if !floats.EqualApprox(got, golden[name], 1e-13) {
			t.Errorf("%s: got %v, want %v", name, got, golden[name])
		}
	}
	if *pin {
		data, _ := json.MarshalIndent(golden, "", " ")
		if err := os.WriteFile(path, append(data, '\n'), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

// anySize lists the methods that are not bound to small sizes by their big floats.
var anySize = methods(func(m *method.Method) bool { return !m.Recursion })

var shapes = [][2]int{{1, 1}, {1, 900}, {3, 5}, {8, 24}, {9, 9}, {3, 30000}, {70, 300}, {130, 700}, {290, 291}}

func TestDrawsDependOnlyOnTheirNumber(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(5))
	for _, method := range anySize {
		for _, shape := range shapes {
			c := Config{Rows: shape[0], Cols: shape[1], Method: method, Workers: 1}
			length := c.Rows * c.Cols
			count := 2 + 20000/(length+10)
			want := collect[float64](t, c, 0, count)
			c.Workers = 5
			alone, err := newSampler(t, c).Sample(t.Context(), 1)
			if err != nil {
				t.Fatal(err)
			}
			if !slices.Equal(collect[float64](t, c, 1, count-1), want[length:]) ||
				!slices.Equal(alone.RawMatrix().Data, want[length:2*length]) {
				t.Errorf("%s, %v: the draws differ", method, shape)
			}
		}
	}
}

func TestOrientationRadiusAndPrecisionGiveTheSameDraw(t *testing.T) {
	for _, method := range anySize {
		for _, shape := range shapes {
			n, m := shape[0], shape[1]
			wide, tall := Config{Rows: n, Cols: m, Method: method}, Config{Rows: m, Cols: n, Method: method, Radius: 3}
			x, z := collect[float64](t, wide, 0, 1), collect[complex128](t, wide, 0, 1)
			x32, z32 := collect[float32](t, wide, 0, 1), collect[complex64](t, wide, 0, 1)
			tallX, tallZ := collect[float64](t, tall, 0, 1), collect[complex128](t, tall, 0, 1)
			double, single := 0.0, 0.0
			for k := range x {
				transposed := k%m*n + k/m
				if n == m {
					transposed = k
				}
				double = max(double, math.Abs(tallX[transposed]/3-x[k]), cmplx.Abs(tallZ[transposed]/3-z[k]))
				single = max(single, math.Abs(float64(x32[k])-x[k]), cmplx.Abs(complex128(z32[k])-z[k]))
			}
			if double > 1e-14 || single > 2e-6 {
				t.Errorf("%s, %v: tall differs by %g, float32 by %g", method, shape, double, single)
			}
		}
	}
}

func TestApproxSharesUAndVWithTheExactMethods(t *testing.T) {
	c := Config{Rows: 5, Cols: 8, Method: Approx}
	shortcut := matrices(t, c, 1, false)[0]
	for _, c.Method = range []Method{Jacobi, ZRecursion, Pfaffian} {
		exact := matrices(t, c, 1, false)[0]
		var difference mat.Dense
		difference.Sub(shortcut, exact)
		got, want := lawtest.SingularValues(&difference)[0],
			1-lawtest.SingularValues(exact)[4]
		if math.Abs(got-want) > 1e-14 {
			t.Errorf("%s: the distance is %v, and 1 − σₙ is %v", c.Method, got, want)
		}
	}
}

func TestSmallDrawsDoNotAllocate(t *testing.T) {
	for _, c := range []Config{
		{Rows: 4, Cols: 4}, {Rows: 19, Cols: 19}, {Rows: 50, Cols: 19}, {Rows: 19, Cols: 19, Method: Approx},
	} {
		l, err := newLane[float32](newSampler(t, c), 1)
		if err != nil {
			t.Fatal(err)
		}
		ctx, dst := t.Context(), make([]float32, c.Rows*c.Cols)
		if allocs := testing.AllocsPerRun(50, func() { err = l.fill(ctx, dst, 0) }); allocs != 0 || err != nil {
			t.Errorf("%+v: %v allocations per draw, error %v", c, allocs, err)
		}
	}
}

func TestBadArguments(t *testing.T) {
	for _, c := range []Config{
		{Rows: 0, Cols: 1, Radius: 1}, {Rows: 1, Cols: math.MaxInt, Radius: 1}, {Rows: 1e6, Cols: 1e6, Radius: 1},
		{Rows: 1, Cols: 1}, {Rows: 1, Cols: 1, Radius: -1}, {Rows: 1, Cols: 1, Radius: math.NaN()},
		{Rows: 1, Cols: 1, Radius: math.Inf(1)},
		{Rows: 1, Cols: 1, Radius: 1, Method: "other"}, {Rows: 1, Cols: 1, Radius: 1, Workers: -1},
		{Rows: 101, Cols: 101, Radius: 1, Method: ZRecursion},
	} {
		if _, err := New(c); !errors.Is(err, fs.ErrInvalid) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
	ctx, small := t.Context(), newSampler(t, Config{Rows: 1, Cols: 2, Radius: 1e39, Method: ZRecursion})
	_, tooLarge := newSampler(t, Config{Rows: 1e5, Cols: 1e9}).Sample(ctx, 0)
	_, notReal := small.SampleComplex(ctx, 0)
	for what, err := range map[string]error{
		"memory": tooLarge, "field": notReal,
		"length":    Fill(ctx, small, make([]float64, 3), 0),
		"overflow":  Fill(ctx, small, make([]float32, 2), 0),
		"count":     Stream[float64](ctx, small, 0, 0, nil),
		"last draw": Stream[float64](ctx, small, math.MaxUint64, 2, nil),
	} {
		if !errors.Is(err, fs.ErrInvalid) {
			t.Errorf("%s: got %v", what, err)
		}
	}
}

func TestStreamStops(t *testing.T) {
	s, failure := newSampler(t, Config{Rows: 4, Cols: 4}), errors.New("failure")
	if err := Stream(t.Context(), s, 0, 1e9, func([]float64) error { return failure }); !errors.Is(err, failure) {
		t.Errorf("got %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	err := Stream(ctx, s, 0, 1e9, func([]float64) error {
		cancel()
		return nil
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func testWrite[E float32 | float64](t *testing.T, c Config) {
	var got bytes.Buffer
	if err := Write[E](t.Context(), newSampler(t, c), 3, 1, &got); err != nil {
		t.Fatal(err)
	}
	if !bytes.Equal(got.Bytes(), dense.Recast[byte](collect[E](t, c, 3, 1))) {
		t.Errorf("%+v, %T: the bytes differ", c, E(0))
	}
}

// All but the first of these are large enough to be written in stages.
func TestWriteGivesWhatStreamDoes(t *testing.T) {
	testWrite[float64](t, Config{Rows: 4, Cols: 5})
	testWrite[float64](t, Config{Rows: 421, Cols: 10_001, Radius: 0.3})
	testWrite[float64](t, Config{Rows: 64_001, Cols: 66, Method: Approx})
	testWrite[float32](t, Config{Rows: 65, Cols: 130_001, Method: Approx, Radius: 7})
	// These take several slabs, and the last computes in float64.
	testWrite[float32](t, Config{Rows: 270_001, Cols: 101, Radius: 0.3})
	testWrite[float64](t, Config{Rows: 400_001, Cols: 37})
	testWrite[float32](t, Config{Rows: 4_500_001, Cols: 3})
}
