package ball_test

import (
	"errors"
	"io/fs"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/fredholm"
	"github.com/ballsample/ballsample/internal/base/bigmath"
	"github.com/ballsample/ballsample/internal/base/lawtest"
	"github.com/ballsample/ballsample/jacobi"
	"github.com/ballsample/ballsample/pfaffian"
	"github.com/ballsample/ballsample/zrecursion"
)

var _ = []ball.Spectrum{new(jacobi.Sampler), new(zrecursion.Sampler), new(pfaffian.Sampler), new(fredholm.Sampler)}

func TestASpectrumHasTheValuesOfItsMatrices(t *testing.T) {
	for _, method := range []ball.Method{ball.Jacobi, ball.ZRecursion, ball.Pfaffian, ball.Fredholm} {
		c := ball.Config{Rows: 7, Cols: 5, Radius: 3, Method: method, Seed: 1, Name: "w"}
		spectrum, err := ball.NewSpectrum(c)
		matrices, otherErr := ball.New(c)
		if err := errors.Join(err, otherErr); err != nil {
			t.Fatal(err)
		}
		filled := make([]float64, 5)
		digits, err := spectrum.Digits(t.Context(), 2, 20)
		matrix, otherErr := matrices.Sample(t.Context(), 2)
		if err := errors.Join(err, otherErr, spectrum.Fill(t.Context(), filled, 2)); err != nil {
			t.Fatal(err)
		}
		want := lawtest.SingularValues(matrix)
		if !floats.EqualApprox(filled, want, 1e-9) || !floats.EqualApprox(bigmath.Float64s(digits), want, 1e-9) {
			t.Errorf("%s: got %v and %v, want %v", method, filled, digits, want)
		}
	}
	for _, c := range []ball.Config{{Method: ball.Direct}, {Norm: "frobenius"}, {Workers: -1}} {
		c.Rows, c.Cols, c.Radius = 2, 2, 1
		if _, err := ball.NewSpectrum(c); !errors.Is(err, fs.ErrInvalid) {
			t.Errorf("%+v gave %v", c, err)
		}
	}
}
