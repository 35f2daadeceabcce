package proof

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/jacobi"
)

// byJacobi draws by package jacobi, and scales, cuts and subtracts by itself.
func byJacobi(d Draw) Sample {
	return scaled(d, func(ctx context.Context, digits int) ([]*big.Float, error) {
		c := jacobi.Config{Rows: d.Rows, Cols: d.Cols, Complex: d.Complex, Seed: d.Seed, Name: d.Name}
		sigma, err := must(jacobi.New(c)).Digits(ctx, d.Number, digits+150)
		return ziv.Scale(sigma[:cmp.Or(d.Top, len(sigma))], cmp.Or(d.Radius, whole(1))), err
	})
}

// scaled turns singular values into gaps, if the draw asks for those.
func scaled(d Draw, sample Sample) Sample {
	return func(ctx context.Context, digits int) ([]*big.Float, error) {
		values, err := sample(ctx, digits)
		for i := 0; i < len(values) && d.Gap; i++ {
			exact, _ := values[i].Rat(nil)
			values[i] = bigmath.New(ziv.Bits(digits)).SetRat(difference(cmp.Or(d.Radius, whole(1)), exact))
		}
		return values, err
	}
}

func printed(texts ...string) Sample {
	return func(context.Context, int) ([]*big.Float, error) { return bigmath.RoundAll(rats(texts...), 1000), nil }
}

func TestJacobisDigitsAreProvedAndNoOthers(t *testing.T) {
	for digits, d := range map[int]Draw{
		1:   {Rows: 1, Cols: 1},
		5:   {Rows: 1, Cols: 3, Complex: true, Gap: true},
		12:  {Rows: 4, Cols: 1e9, Gap: true, Radius: rats("1e-40")[0]},
		20:  {Rows: 9, Cols: 9, Seed: 1, Name: "w", Number: 3},
		21:  {Rows: 8, Cols: 5, Complex: true, Radius: rats("2/3")[0]},
		30:  {Rows: 30, Cols: 31, Top: 2, Gap: true},
		200: {Rows: 2, Cols: 2, Complex: true, Number: math.MaxUint64},
	} {
		d.Jacobi = true
		right := must(Sigma(t.Context(), d, digits, byJacobi(d)))
		prove := func(texts []string) error {
			_, err := Sigma(t.Context(), d, digits, printed(texts...))
			return err
		}
		expectOnly(t, prove, right...)
		wrongs := map[string][]string{"a dropped value": right[1:]}
		if len(right) > 1 {
			wrongs["a swap"] = slices.Concat(right[1:2], right[:1], right[2:])
			wrongs["a value twice, in place of the next"] = slices.Concat(right[:1], right[:1], right[2:])
		}
		for fault, texts := range wrongs {
			if err := prove(texts); !errors.Is(err, ErrWrong) {
				t.Errorf("%+v with %s gave %v", d, fault, err)
			}
		}
	}
}

func TestManyDrawsOfJacobiAreProved(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for number := range uint64(150) {
		d := Draw{Jacobi: true, Rows: 1 + r.IntN(4), Cols: 1 + r.IntN(4), Complex: r.IntN(2) == 0, Number: number}
		sampler := must(jacobi.New(jacobi.Config{Rows: d.Rows, Cols: d.Cols, Complex: d.Complex}))
		sample := func(ctx context.Context, digits int) ([]*big.Float, error) {
			return sampler.Digits(ctx, number, digits)
		}
		if _, err := Sigma(t.Context(), d, 1+r.IntN(40), sample); err != nil {
			t.Errorf("%+v: %v", d, err)
		}
	}
}

// A faultyJacobi is the real model in float64, with faults to plant.
type faultyJacobi struct {
	extraDegree int  // for the last variate
	neverReject bool // in Marsaglia and Tsang's test
}

func (f faultyJacobi) sample(d Draw) Sample {
	stream := rng.NewKey(d.Seed, "").Stream(0, rng.Beta, 0)
	chiSquared := func(dof int) float64 {
		for d := float64(dof)/2 - 1.0/3; ; {
			x, y := 2*stream.Uniform()-1, 2*stream.Uniform()-1
			r := x*x + y*y
			x *= math.Sqrt(-2 * math.Log(r) / r)
			w := math.Pow(1+x/math.Sqrt(9*d), 3)
			if r < 1 && w > 0 && (math.Log(stream.Uniform()) < x*x/2+d*(1-w+math.Log(w)) || f.neverReject) {
				return 2 * d * w
			}
		}
	}
	n, a := d.Rows, d.Cols-d.Rows
	b, squaredSine := mat.NewDense(n, n, nil), 1.0
	for j := range 2*n - 1 {
		k := n - (j+1)/2
		dofs := [2][2]int{{a + k, 1 + k}, {k, a + 2 + k}}[j%2]
		if j == 2*n-2 {
			dofs[1] += f.extraDegree
		}
		var x float64
		if dofs[0] == 1 {
			x = math.Pow(stream.Uniform(), 2)
			x *= chiSquared(3)
		} else {
			x = chiSquared(dofs[0])
		}
		y := chiSquared(dofs[1])
		b.Set(j/2, (j+1)/2, math.Sqrt(x/(x+y)*squaredSine))
		squaredSine = y / (x + y)
	}
	values := lawtest.Map(lawtest.SingularValues(b), big.NewFloat)
	return func(context.Context, int) ([]*big.Float, error) { return values, nil }
}

func TestAFaultInTheModelIsRefuted(t *testing.T) {
	d := Draw{Jacobi: true, Rows: 20, Cols: 22, Seed: 4} // one of whose variates is rejected at first
	for fault, want := range map[faultyJacobi]error{{}: nil, {extraDegree: 1}: ErrWrong, {neverReject: true}: ErrWrong} {
		if _, err := Sigma(t.Context(), d, 6, fault.sample(d)); !errors.Is(err, want) {
			t.Errorf("%+v gave %v, want %v", fault, err, want)
		}
	}
}

// Since the Beta variates are independent, the mean of ‖B‖² is a sum of products of their means.
func TestTheModelHasTheBallsMeanSquare(t *testing.T) {
	for _, d := range []Draw{{Rows: 1, Cols: 1}, {Rows: 5, Cols: 5}, {Rows: 4, Cols: 11}} {
		for order, isComplex := range map[int]bool{d.Rows + d.Cols + 1: false, d.Rows + d.Cols: true} {
			d.Jacobi, d.Complex = true, isComplex
			mean, squaredSine := whole(0), whole(1)
			for _, dofs := range (jacobiProof{must(d.checked(1))}).degreesOfFreedom() {
				squaredCosine := big.NewRat(dofs[0], dofs[0]+dofs[1])
				mean, squaredSine = sum(mean, product(squaredCosine, squaredSine)), bigmath.OneMinus(squaredCosine)
			}
			if want := quotient(whole(d.Rows*d.Cols), whole(order)); mean.Cmp(want) != 0 {
				t.Errorf("%+v: got %v, want %v", d, mean, want)
			}
		}
	}
}

// At a few bits many rejection steps are too close to call. A guess at one would take the wrong words after it.
func TestAVariateIsEnclosedOrUndecidedAtAnyPrecision(t *testing.T) {
	undecided, key := 0, rng.NewKey(1, "")
	for number := range uint64(1500) {
		dof, prec := 1+int(number%3), 4+uint(number%10)
		exact, _ := key.Refined(number, 100).ChiSquared(dof).Rat(nil)
		x, err := newVariates(key, number, prec).chiSquared(int64(dof))
		if errors.Is(err, ziv.ErrImprecise) {
			undecided++
		} else if !x.holds(exact) {
			t.Errorf("χ²(%d) number %d is %s, and %d bits gave %v", dof, number, exact.FloatString(5), prec, x)
		}
	}
	if undecided < 300 || undecided > 1200 {
		t.Errorf("%d variates were undecided", undecided)
	}
}

func TestACloseRejectionStepTakesMoreBits(t *testing.T) {
	// With x = 0 and w = 1, the step accepts exactly if u < 1.
	one := interval{prec: 300}.whole(1)
	for _, c := range []struct {
		u        string
		accepted bool
		err      error
	}{
		{"0." + strings.Repeat("9", 60), true, nil},
		{"1." + strings.Repeat("0", 60) + "1", false, nil},
		{"1", false, ziv.ErrImprecise},
	} {
		accepted, err := accepts(one, one.whole(0), one, enclose(rats(c.u)[0], 300))
		if accepted != c.accepted || !errors.Is(err, c.err) {
			t.Errorf("%s gave %v, %v", c.u, accepted, err)
		}
	}
}

// At a few bits the counts are often wrong near a singular value, and only F keeps them from deciding.
func TestACountNeverGivesTheWrongSide(t *testing.T) {
	r, decided := rand.New(rand.NewPCG(2, 2)), 0
	for range 400 {
		n, prec := 1+r.IntN(4), 7+uint(r.IntN(8))
		dense, b := mat.NewDense(n, n, nil), newBidiagonal(prec)
		for j := range 2*n - 1 {
			// The interval is one point, so that only the roundings count, or else the entry is its upper end.
			z := enclose(big.NewRat(1+r.Int64N(63), 256<<r.IntN(6)), prec)
			square, _ := z.high.Float64()
			dense.Set(j/2, (j+1)/2, math.Sqrt(square))
			if r.IntN(8) == 0 {
				z.low = z.down().Mul(z.low, big.NewFloat(0.8))
			}
			must(0, b.add(t.Context(), z))
		}
		for i, sigma := range lawtest.SingularValues(dense) {
			for range 10 {
				want := 2*r.IntN(2) - 1
				s := new(big.Rat).SetFloat64(sigma * (1 - float64(want)*math.Exp2(-16*r.Float64())))
				got, err := b.side(t.Context(), i, s, r.IntN(2) == 0)
				if err == nil {
					decided++
				}
				if !errors.Is(err, ziv.ErrImprecise) && got != want {
					t.Fatalf("at %d bits, %v less %s has the sign %d: %v", prec, sigma, s.FloatString(9), got, err)
				}
			}
		}
	}
	if decided < 2000 {
		t.Errorf("only %d comparisons were decided", decided)
	}
}

// Equal squares z give the squared singular values 4z·cos²(kπ/(2n+1)), and make every third q zero at x = z.
func TestACountSurvivesZerosAndTinyEntries(t *testing.T) {
	for _, exponent := range []int{-2, -1 << 20} {
		z, b := new(big.Float).SetMantExp(big.NewFloat(1), exponent), newBidiagonal(64)
		for n, above := range []int{0, 1, 2, 2, 3, 4, 4, 5} { // those with 3k < 2n + 1, for n from 1
			for len(b.squares) <= 2*n {
				must(0, b.add(t.Context(), b.factor.between(z, z)))
			}
			if count, err := b.countAbove(t.Context(), dyadicOf(z)); count != above || err != nil {
				t.Errorf("order %d gave %d, %v", n+1, count, err)
			}
		}
	}
}

func TestAValueOfJacobiCloseToATieTakesMoreBits(t *testing.T) {
	d := Draw{Jacobi: true, Rows: 3, Cols: 4}
	second, _ := must(byJacobi(d)(t.Context(), 100))[1].Rat(nil)
	for want, target := range map[string]string{
		"0.2": "0.24" + strings.Repeat("9", 100), "0.3": "0.25" + strings.Repeat("0", 100) + "1",
	} {
		d.Radius = quotient(rats(target)[0], second)
		texts := must(Sigma(t.Context(), d, 1, byJacobi(d)))
		if texts[1] != want {
			t.Errorf("got %v, want %s", texts, want)
		}
		texts[1] = map[string]string{"0.2": "0.3", "0.3": "0.2"}[want]
		if _, err := Sigma(t.Context(), d, 1, printed(texts...)); !errors.Is(err, ErrWrong) {
			t.Errorf("%v gave %v", texts, err)
		}
	}
}

func TestTheLimitsOfAProofOfJacobi(t *testing.T) {
	for want, d := range map[string]Draw{
		"the proof needs": {Jacobi: true, Rows: 200_000, Cols: 200_000},
		"no given":        {Jacobi: true, Rows: 2, Cols: 2, Given: rats("0.5")},
		"no uniforms":     {Jacobi: true, Rows: 1, Cols: 1, Uniforms: rats("0.5")},
		"real only":       {Complex: true, Rows: 2, Cols: 2},
	} {
		if _, err := Sigma(t.Context(), d, 30, nil); !errors.Is(err, fs.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a refusal with %q", err, want)
		}
	}
	d := Draw{Jacobi: true, Rows: 200_000, Cols: 1e9, Top: 1}
	stopping, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if _, err := Sigma(stopping, d, 30, printed("1")); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}

func TestTheRecursionsGapsAreProvedAndNoOthers(t *testing.T) {
	for _, d := range []Draw{
		{Rows: 5, Cols: 5, Seed: 1},
		{Rows: 3, Cols: 1e9, Radius: rats("2/3")[0]},
		{Rows: 3, Cols: 3, Radius: rats("2")[0], Given: rats("2"), Uniforms: rats("0."+strings.Repeat("9", 60), "1e-60")},
		{Rows: 1, Cols: 1, Uniforms: rats("0.7655")}, // whose gap is a true tie
	} {
		sigma := method(d)
		d.Gap = true
		gaps := scaled(d, func(ctx context.Context, digits int) ([]*big.Float, error) { return sigma(ctx, digits+100) })
		right := lawtest.Map(must(gaps(t.Context(), 50)), func(x *big.Float) string {
			return bigmath.ExactText(rats(bigmath.Text(x, 50))[0], 3)
		})
		expectOnly(t, func(texts []string) error {
			_, err := Sigma(t.Context(), d, 3, func(ctx context.Context, digits int) ([]*big.Float, error) {
				if digits == 3 {
					return printed(texts...)(ctx, digits)
				}
				return gaps(ctx, digits)
			})
			return err
		}, right...)
		for _, wrong := range []Sample{sigma, printed(slices.Repeat([]string{"7"}, len(right))...)} {
			if _, err := Sigma(t.Context(), d, 3, wrong); !errors.Is(err, ErrWrong) {
				t.Errorf("%+v gave %v", d, err)
			}
		}
	}
}

func TestAUniformHoldsItsUnreadDigits(t *testing.T) {
	for _, prec := range []uint{3, 64, 65, 128} {
		stream := rng.NewKey(1, "").Stream(0, rng.Inversion, 0)
		again := stream
		longer, _ := again.Fraction(1000).Rat(nil)
		if u := uniformFrom(stream.Uint64(), &stream, prec); !u.holds(longer) || !u.minus(u).within(2-int64(prec)) {
			t.Errorf("%d bits gave %v", prec, u)
		}
	}
}
