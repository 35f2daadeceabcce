package jacobi

import (
	"math"
	"math/big"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/internal/num/ziv"
)

func newSampler(t testing.TB, c Config) *Sampler {
	t.Helper()
	s, err := New(c)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func draws(t *testing.T, c Config, count int) [][]float64 {
	t.Helper()
	s, sigma := newSampler(t, c), make([][]float64, count)
	for draw := range sigma {
		sigma[draw] = make([]float64, c.Rank())
		if err := s.Fill(t.Context(), sigma[draw], uint64(draw)); err != nil {
			t.Fatal(err)
		}
	}
	return sigma
}

func TestAgreesWithRejection(t *testing.T) {
	for _, c := range []Config{
		{Rows: 1, Cols: 1}, {Rows: 2, Cols: 2}, {Rows: 3, Cols: 4}, {Rows: 2, Cols: 3, Complex: true},
	} {
		want := lawtest.Map(lawtest.Rejection(c.Rows, c.Cols, 4000, c.Complex), func(a *mat.Dense) []float64 {
			sigma := lawtest.SingularValues(a)
			if c.Complex {
				return []float64{sigma[0], sigma[2]}
			}
			return sigma
		})
		if p := lawtest.SameRowsP(draws(t, c, 20000), want); p < lawtest.Level {
			t.Errorf("%+v: p = %g", c, p)
		}
		c.Cols++
		if p := lawtest.SameRowsP(draws(t, c, 20000), want); p > lawtest.Level {
			t.Errorf("%+v passes for one column fewer", c)
		}
	}
}

func TestClosedForms(t *testing.T) {
	for _, c := range []Config{
		{Rows: 19, Cols: 19}, {Rows: 50, Cols: 19}, {Rows: 12, Cols: 12, Complex: true}, {Rows: 3, Cols: 1e6},
	} {
		sigma := draws(t, c, 4000)
		if p := lawtest.SpectrumP(sigma, c.Rows, c.Cols, c.Complex); p < lawtest.Level {
			t.Errorf("%+v: p = %g", c, p)
		}
		if p := lawtest.SpectrumP(sigma, c.Rows, c.Cols+1+c.Cols/20, c.Complex); p > lawtest.Level {
			t.Errorf("%+v passes for a wider matrix", c)
		}
	}
	if got := draws(t, Config{Rows: 5120, Cols: 25600}, 1)[0][5119]; math.Abs(got-2.0/3) > 0.003 {
		t.Errorf("the smallest value at 5120×25600 is %v, not near (m−n)/(m+n)", got)
	}
}

func TestSolverAgreesWithDqdsToRelativeAccuracy(t *testing.T) {
	cases := [][]float64{
		{0.25, 0, 0.25, 0, 0.25, 0},                      // equal eigenvalues, and zero pivots at a midpoint
		{0.5, 0.1, 0.25, 0.1, 0.125, 0},                  // a zero first pivot
		{0.3, 1e-20, 1e-30, 1e-40, 1e-90, 1e-3, 1e-9, 0}, // graded
	}
	for _, c := range []Config{
		{Rows: 1, Cols: 1}, {Rows: 19, Cols: 19}, {Rows: 700, Cols: 700}, {Rows: 300, Cols: 1e9},
	} {
		for draw := range uint64(1 + 3000/c.Rows) {
			cases = append(cases, newEnsemble(newSampler(t, c).Config()).solverFor(draw).squares)
		}
	}
	for _, squares := range cases {
		n := len(squares) / 2
		got, want, super := make([]float64, n), make([]float64, n), make([]float64, n)
		(&solver{squares: squares}).find(got, 0)
		for k := range n {
			want[k], super[k] = math.Sqrt(squares[2*k]), math.Sqrt(squares[2*k+1])
		}
		gonum.Implementation{}.Dlasq1(n, want, super, make([]float64, 4*n))
		for k := range n {
			if e := math.Abs(math.Sqrt(got[k])/want[k] - 1); !(e < 2e-14) {
				t.Fatalf("n = %d: σ%d = %v, dqds gives %v", n, k+1, math.Sqrt(got[k]), want[k])
			}
		}
	}
}

func TestWorkersAndRangesChangeNothing(t *testing.T) {
	c := Config{Rows: 1500, Cols: 1500, Workers: 1}
	want := draws(t, c, 1)[0]
	c.Workers = 2
	if !slices.Equal(draws(t, c, 1)[0], want) {
		t.Error("the values differ")
	}
}

// Run with -race: 400 digits are above 1024 bits.
func TestMoreDigitsRefineTheFloat64Draw(t *testing.T) {
	for _, c := range []Config{
		{Rows: 1, Cols: 1}, {Rows: 25, Cols: 25}, {Rows: 6, Cols: 1e9}, {Rows: 5, Cols: 7, Complex: true},
	} {
		s := newSampler(t, c)
		for draw, rough := range draws(t, c, 3) {
			low, err := s.Digits(t.Context(), uint64(draw), 50)
			if err != nil {
				t.Fatal(err)
			}
			high, err := s.Digits(t.Context(), uint64(draw), 400)
			if err != nil {
				t.Fatal(err)
			}
			for k := range high {
				if bigmath.SharedBits(big.NewFloat(rough[k]), high[k]) < 43 ||
					bigmath.SharedBits(low[k], high[k]) < 190 {
					t.Errorf("%+v: σ%d is %v, %.50g and %.50g", c, k+1, rough[k], low[k], high[k])
				}
			}
		}
	}
}

func TestBigValuesKeepTraceAndDeterminant(t *testing.T) {
	const prec = 500
	s := newSampler(t, Config{Rows: 40, Cols: 41})
	sigma, err := s.Digits(t.Context(), 0, 100)
	if err != nil {
		t.Fatal(err)
	}
	squares, err := newEnsemble(s.Config()).drawBig(t.Context(), newEnsemble(s.Config()).key.Refined(0, prec), prec)
	if err != nil {
		t.Fatal(err)
	}
	trace, sum, det, product := bigmath.New(prec), bigmath.New(prec), bigmath.New(prec).SetInt64(1),
		bigmath.New(prec).SetInt64(1)
	for k, value := range sigma {
		trace.Add(trace.Add(trace, &squares[2*k]), &squares[2*k+1])
		det.Mul(det, &squares[2*k])
		sum.Add(sum, bigmath.Square(value))
		product.Mul(product, bigmath.Square(value))
	}
	if bits := min(bigmath.SharedBits(sum, trace), bigmath.SharedBits(product, det)); bits < 340 {
		t.Errorf("%.0f bits agree", bits)
	}

	r := &refiner{squares: squares, prec: prec}
	x := bigmath.Square(sigma[7])
	off := bigmath.New(prec).Add(x, bigmath.Exp2(-300))
	if !r.certify(t.Context(), x, 7, 340) || r.certify(t.Context(), x, 8, 340) || r.certify(t.Context(), off, 7, 340) {
		t.Error("the certificate does not tell right from wrong")
	}
	if bits := bigmath.SharedBits(r.bisect(t.Context(), 7, 200), x); bits < 200 {
		t.Errorf("bisection gets %.0f bits", bits)
	}
}

func TestSweepsAgree(t *testing.T) {
	squares := newEnsemble(newSampler(t, Config{Rows: 50, Cols: 70}).Config()).solverFor(0).squares
	var fast batch
	for lane := range fast.shift {
		fast.shift[lane] = float64(lane+1) / 40
	}
	plain := fast
	plain.start(lanes)
	sweepPortable(&plain, lanes, squares)
	sweep(&fast, lanes, squares)
	if fast.below != plain.below || !floats.EqualApprox(fast.logSlope[:], plain.logSlope[:], 1e-10) {
		t.Errorf("got %+v, want %+v", fast, plain)
	}
}

// Counting is an independent certificate of what Newton's step vouches for.
func TestRefinedValuesPassTheCount(t *testing.T) {
	for _, c := range []Config{
		{Rows: 1, Cols: 1}, {Rows: 60, Cols: 60}, {Rows: 30, Cols: 1e7}, {Rows: 20, Cols: 1e9, Complex: true},
	} {
		for _, digits := range []int{1, 17, 100, 700} {
			s, bits := newSampler(t, c), bigmath.Bits(digits)+ziv.GuardBits
			squares, err := newEnsemble(s.Config()).drawBig(t.Context(), newEnsemble(s.Config()).key.Refined(0, bits+spareBits), bits+spareBits)
			sigma, err2 := s.Digits(t.Context(), 0, digits)
			if err != nil || err2 != nil {
				t.Fatal(err, err2)
			}
			for k, value := range sigma {
				if !(&refiner{squares: squares, prec: bits + spareBits}).certify(t.Context(), bigmath.Square(value), k,
					bits) {
					t.Errorf("%+v, %d digits: σ%d is off", c, digits, k+1)
				}
			}
		}
	}
}
