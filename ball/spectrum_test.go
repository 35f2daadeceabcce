package ball_test

import (
	"errors"
	"io/fs"
	"math/big"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/fredholm"
	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/lawtest"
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

func TestASpectrumTakesTheSpellingsThatNewDoes(t *testing.T) {
	if _, err := ball.NewSpectrum(ball.Config{Rows: 2, Cols: 2, Radius: 1, Norm: "Spectral"}); err != nil {
		t.Error(err)
	}
}

func TestInputsSetTheValuesAndTheSeedTheirDirections(t *testing.T) {
	rows := [][]*big.Rat{lawtest.Rats("0.1", "0.7"), lawtest.Rats("0.99", "1/3")}
	inputs := ball.Inputs{Given: lawtest.Rats("0.9"), Uniforms: func(draw uint64) []*big.Rat { return rows[draw] }}
	c := ball.Config{Rows: 3, Cols: 5, Radius: 2, Seed: 1}
	sampler, err := ball.NewFrom(c, inputs)
	c.Method = ball.Approx
	frames, frameErr := ball.New(c)
	values, valuesErr := zrecursion.New(zrecursion.Config{Rows: 3, Cols: 5})
	if err := errors.Join(err, frameErr, valuesErr); err != nil {
		t.Fatal(err)
	}
	for draw, uniforms := range rows {
		matrix, err := sampler.Sample(t.Context(), uint64(draw))
		frame, frameErr := frames.Sample(t.Context(), uint64(draw))
		want, valuesErr := values.Sample(t.Context(), zrecursion.Request{Given: inputs.Given, Uniforms: uniforms}, 17)
		if err := errors.Join(err, frameErr, valuesErr); err != nil {
			t.Fatal(err)
		}
		got := lawtest.SingularValues(matrix)
		floats.Scale(1/c.Radius, got)
		var product mat.Dense // U·Σ·Uᵀ, if the two share U and V
		product.Mul(matrix, frame.T())
		if !floats.EqualApprox(got, bigmath.Float64s(want), 1e-14) || !mat.EqualApprox(&product, product.T(), 1e-14) {
			t.Errorf("draw %d: got %v, want %v; the product with the seed's frame is %v", draw, got, want, product)
		}
	}
}
