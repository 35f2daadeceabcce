package study

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/internal/num/lawtest"
)

func exactComplex(t *testing.T, d design, seed uint64) (data []complex128) {
	s, err := ball.New(ball.Config{Rows: d.n, Cols: d.m, Radius: 1, Seed: seed})
	if err == nil {
		err = ball.Stream(t.Context(), s, 0, d.count, func(z []complex128) error {
			data = append(data, z...)
			return nil
		})
	}
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func checkComplex(t *testing.T, data []complex128, c CheckConfig) *CheckReport {
	t.Helper()
	c.Radius, c.Alpha = 1, cmp.Or(c.Alpha, 0.01)
	r, err := Check(t.Context(), data, c)
	if _, notFinite := json.Marshal(r); err != nil || notFinite != nil {
		t.Fatal(err, notFinite)
	}
	return r
}

func TestComplexFalseAlarmRate(t *testing.T) {
	designs := []design{{1, 1, 500}, {1, 30, 10}, {2, 2, 1}, {4, 4, 100}, {9, 3, 30}, {12, 12, 10}, {30, 80, 1}}
	falseAlarms(t, designs, 20, func(d design, seed uint64, round func(float64) float64, c CheckConfig) *CheckReport {
		return checkComplex(t, lawtest.Map(exactComplex(t, d, seed), func(z complex128) complex128 {
			return complex(round(real(z)), round(imag(z)))
		}), c)
	})
}

func TestLargeComplexSamplesPass(t *testing.T) {
	for _, d := range []design{{1, 1, 50_000}, {3, 2, 20_000}, {3, 3, 10_000}, {270, 300, 1}} {
		data := exactComplex(t, d, 1)
		single := lawtest.Map(data, func(z complex128) complex128 { return complex128(complex64(z)) })
		for _, data := range [][]complex128{data, single} {
			if r := checkComplex(t, data, CheckConfig{Rows: d.n, Cols: d.m}); rejected(r) {
				t.Errorf("%v: %+v", d, r.Tests)
			}
		}
	}
}

func TestAcceptsComplexRejectionSampling(t *testing.T) {
	var data []complex128
	for _, a := range lawtest.Rejection(2, 3, 4000, true) {
		for k := range 6 {
			data = append(data, complex(a.At(k/3, k%3), a.At(2+k/3, k%3)))
		}
	}
	if r := checkComplex(t, data, CheckConfig{Rows: 2, Cols: 3}); r.Uniform == nil || !*r.Uniform || !r.Complex {
		t.Errorf("%+v", r.Tests)
	}
}

// unitaryCorner returns n×n entries of a Haar unitary matrix of order 2n + extra, by Gram–Schmidt.
func unitaryCorner(r *rand.Rand, n, extra int) (corner []complex128) {
	rows := make([][]complex128, n)
	for i := range rows {
		row := make([]complex128, 2*n+extra)
		for j := range row {
			row[j] = complex(r.NormFloat64(), r.NormFloat64())
		}
		for _, above := range rows[:i] {
			cmplxs.AddScaled(row, -cmplxs.Dot(above, row), above)
		}
		cmplxs.Scale(complex(1/cmplxs.Norm(row, 2), 0), row)
		rows[i], corner = row, append(corner, row[:n]...)
	}
	return corner
}

// The wrong samplers below start from this one, so it must pass.
func TestAcceptsUnitaryCorners(t *testing.T) {
	count, alarms := max(*trials, 100), 0
	for seed := range uint64(count) {
		r, data := rand.New(rand.NewPCG(seed, 2)), []complex128{}
		for range 100 {
			data = append(data, unitaryCorner(r, 4, 0)...)
		}
		if rejected(checkComplex(t, data, CheckConfig{Rows: 4, Cols: 4, Alpha: 0.05})) {
			alarms++
		}
	}
	t.Log(alarms, "alarms in", count)
	if float64(alarms) > 0.05*float64(count)+3*math.Sqrt(0.05*float64(count)) {
		t.Error("too many")
	}
}

func TestComplexPower(t *testing.T) {
	phase := func(r *rand.Rand) complex128 { return cmplx.Rect(1, 2*math.Pi*r.Float64()) }
	scaled := func(factor complex128, z []complex128) []complex128 { cmplxs.Scale(factor, z); return z }
	realDraw := func(r *rand.Rand, n int) []complex128 {
		return lawtest.Map(exact(t, design{n, n, 1}, r.Uint64()), func(x float64) complex128 { return complex(x, 0) })
	}
	for _, wrong := range []struct {
		name    string
		designs int // that must catch it
		draw    func(r *rand.Rand, n int) []complex128
	}{
		{"Haar order one too large", 3, func(r *rand.Rand, n int) []complex128 { return unitaryCorner(r, n, 1) }},
		{"Haar order one too small", 3, func(r *rand.Rand, n int) []complex128 { return unitaryCorner(r, n, -1) }},
		{"real draws times a phase", 4, func(r *rand.Rand, n int) []complex128 {
			return scaled(phase(r), realDraw(r, n))
		}},
		{"a uniform radius", 4, func(r *rand.Rand, n int) []complex128 {
			z := unitaryCorner(r, n, 0)
			return scaled(complex(r.Float64()/lawtest.SingularValues(lawtest.RealForm(n, n, z))[0], 0), z)
		}},
		{"Σ = I", 4, func(r *rand.Rand, n int) []complex128 { return unitaryCorner(r, n, -n) }},
		{"a real first entry", 3, func(r *rand.Rand, n int) []complex128 {
			z := unitaryCorner(r, n, 0)
			return scaled(cmplx.Rect(1, -cmplx.Phase(z[0])), z)
		}},
	} {
		line := wrong.name
		for i, d := range []design{{1, 1, 1000}, {4, 4, 1000}, {19, 19, 100}, {60, 60, 1}} {
			count, caught := max(*trials/10, 1), 0
			for seed := range uint64(count) {
				r, data := rand.New(rand.NewPCG(seed, 2)), []complex128{}
				for range d.count {
					data = append(data, wrong.draw(r, d.n)...)
				}
				if rejected(checkComplex(t, data, CheckConfig{Rows: d.n, Cols: d.m})) {
					caught++
				}
			}
			if i < wrong.designs && (caught < count*9/10 || caught == 0) {
				t.Errorf("%s, %v: caught %d of %d", wrong.name, d, caught, count)
			}
			line += fmt.Sprintf(" | %.2f", float64(caught)/float64(count))
		}
		t.Log(line)
	}
}

func TestCompareComplex(t *testing.T) {
	// At 1×1 the modulus has density 2s, so its mean is 2/3 and every error is 1/3.
	for _, method := range []ball.Method{ball.Jacobi, ball.Direct} {
		r := compare(t, CompareConfig{Rows: 1, Cols: 1, Complex: true, Method: method, Count: 10000})
		expectNear(t, "ave error", r.AveError.Mean, 1.0/3, 0.01)
		expectNear(t, "expected σ₁", r.Expected.Sigma1, 2.0/3, 1e-15)
		r = compare(t, CompareConfig{Rows: 5, Cols: 3, Complex: true, Method: method, Count: 4000})
		expectNear(t, "‖Δ‖²", r.FrobeniusSquared.Mean, 15.0/8, 0.02)
		expectNear(t, "its closed form", r.Expected.FrobeniusSquared, 15.0/8, 1e-15)
	}
}
