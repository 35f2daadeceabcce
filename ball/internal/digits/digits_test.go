package digits

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"
	"testing"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ensemble"
	"github.com/ballsample/ballsample/internal/num/rng"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

var one = big.NewRat(1, 1)

func newDrawer(rows, cols int, isComplex bool, kind ensemble.Kind, digits int) *Drawer {
	spec := &ensemble.Spec{Rows: rows, Cols: cols, Complex: isComplex, Radius: 1, Key: rng.NewKey(1, "name")}
	return &Drawer{Spec: spec, Kind: kind, Digits: digits, Workers: 2}
}

// forEach runs a test for every kind and field, at some sizes.
func forEach(t *testing.T, sizes [][2]int, digits int, test func(t *testing.T, d *Drawer, sigma []*big.Float)) {
	for _, size := range sizes {
		for _, kind := range []ensemble.Kind{ensemble.Uniform, ensemble.Frame, ensemble.Spectrum} {
			for _, isComplex := range []bool{false, true} {
				t.Run(fmt.Sprint(size, kind, isComplex), func(t *testing.T) {
					sigma := make([]*big.Float, min(size[0], size[1]))
					for i := range sigma {
						sigma[i] = float().Quo(bigmath.Int(1), bigmath.Int(int64(3+i*i)))
					}
					test(t, newDrawer(size[0], size[1], isComplex, kind, digits), sigma)
				})
			}
		}
	}
}

func texts(ctx context.Context, t *testing.T, d *Drawer, radius *big.Rat, sigma []*big.Float) []string {
	dst := make([]string, d.Spec.Len())
	err := d.Matrix(ctx, dst, 7, radius, func(context.Context, uint) ([]*big.Float, error) { return sigma, nil })
	if err != nil {
		t.Fatal(err)
	}
	return dst
}

func expectTexts(t *testing.T, what string, got, want []string) {
	t.Helper()
	for k := range want {
		if got[k] != want[k] {
			t.Fatalf("%s, entry %d:\n got %s\nwant %s", what, k, got[k], want[k])
		}
	}
}

func TestDigitsAreThoseOfAPlainComputation(t *testing.T) {
	forEach(t, [][2]int{{1, 2}, {2, 2}, {5, 3}, {4, 9}, {17, 20}}, 90, func(t *testing.T, d *Drawer, sigma []*big.Float) {
		delta, u, v := reference(t, d, 7, sigma, referencePrec)
		radius := big.NewRat(7, 3000)
		for _, d.Digits = range []int{1, 18, 90} {
			expectTexts(t, "the draw", texts(t.Context(), t, d, radius, sigma), delta.texts(d, radius))
		}
		if u == nil {
			return
		}
		factors := make([]string, d.Spec.FactorsLen())
		if err := d.Factors(t.Context(), factors, 7); err != nil {
			t.Fatal(err)
		}
		gotU, _, gotV := ensemble.SplitFactors(d.Spec, factors)
		expectTexts(t, "U", gotU, u.texts(d, one))
		expectTexts(t, "V", gotV, v.texts(d, one))
	})
}

func TestThatComparisonRejectsNormalsOf53Bits(t *testing.T) {
	forEach(t, [][2]int{{3, 4}}, 25, func(t *testing.T, d *Drawer, sigma []*big.Float) {
		short, _, _ := reference(t, d, 7, sigma, 53)
		if slices.Equal(texts(t.Context(), t, d, one, sigma), short.texts(d, one)) {
			t.Error("it does not")
		}
	})
}

// The larger sizes cross the edges of the tiles of G and H.
func TestTheFloat64DrawIsItsBeginning(t *testing.T) {
	check := func(t *testing.T, d *Drawer, sigma []*big.Float) {
		want := make([]float64, d.Spec.Len())
		err := ensemble.Fill(t.Context(), ensemble.NewWorkspace(1), d.Spec, d.Kind, want, 7, bigmath.Float64s(sigma))
		if err != nil {
			t.Fatal(err)
		}
		var meter progress.Meter
		for k, text := range texts(progress.With(t.Context(), &meter), t, d, one, sigma) {
			if got, _ := strconv.ParseFloat(text, 64); math.Abs(got-want[k]) > 1e-13 {
				t.Fatalf("entry %d is %s, and %v in float64", k, text, want[k])
			}
		}
		if d.Spec.Rows > 30 && meter.Done() < 0.85 {
			t.Errorf("the progress ended at %.2f", meter.Done())
		}
	}
	forEach(t, [][2]int{{3, 3}, {1100, 3}, {35, 40}}, 15, check)
	check(t, newDrawer(259, 261, false, ensemble.Uniform, 15), nil)
}

// At a low precision, the errors are large enough to be measured beside their bound.
func TestTheRadiusBoundsTheError(t *testing.T) {
	const prec = 90
	forEach(t, [][2]int{{1, 3}, {3, 3}, {18, 18}}, 1, func(t *testing.T, d *Drawer, sigma []*big.Float) {
		d.arithmetic = newArithmetic(prec, 2*d.Spec.Cols, 1)
		d.arithmetic.ctx = t.Context()
		got, err := d.withSpectrum(7, sigma, 0)
		switch d.Kind {
		case ensemble.Uniform:
			got, err = d.whitened(7, rng.Entries)
		case ensemble.Frame:
			got, err = d.whitened(7, rng.Frame)
		}
		if err != nil {
			t.Fatal(err)
		}
		want, _, _ := reference(t, d, 7, sigma, referencePrec)
		for i, row := range want {
			for j, x := range row {
				miss := float().SetMantExp(x.re, prec)
				miss.Sub(miss, float().SetInt(got.At(i*got.Rows/len(want), j)))
				if miss, _ := miss.Float64(); math.Abs(miss) > got.radius {
					t.Fatalf("entry (%d, %d) is off by %g, beyond the radius %g", i, j, miss, got.radius)
				}
			}
		}
	})
}

// Whichever entry of X is spoilt, the residual shows it.
func TestTheResidualBoundsTheErrorOfAnyInverse(t *testing.T) {
	const n, prec, spoiltBit = 4, 100, 60
	a, spec := newArithmetic(prec, 2*n, 1), newDrawer(n, n, false, ensemble.Uniform, 1).Spec
	a.ctx = t.Context()
	g, x := a.zeros(n, 2*n), a.zeros(n, n)
	err := ensemble.FillExact(a.ctx, 1, spec, rng.Entries, g.Entries, 0, prec)
	sum := a.mul(g, g.transposed(), whole)
	if err := errors.Join(err, a.invertFactor(x, sum)); err != nil {
		t.Fatal(err)
	}
	if r := a.residual(x, sum); r > 1<<20 {
		t.Errorf("the residual of a good inverse is %g", r)
	}
	for i := range n {
		for j := range i + 1 {
			good := new(big.Int).Set(x.At(i, j))
			x.At(i, j).Add(good, big.NewInt(1<<spoiltBit))
			e, norm := a.mul(a.mul(x, sum, whole), x.transposed(), whole), 0.0
			for k := range e.Entries {
				if k%(n+1) == 0 {
					e.Entries[k].Sub(&e.Entries[k], new(big.Int).Lsh(big.NewInt(1), prec))
				}
				entry, _ := e.Entries[k].Float64()
				norm = math.Hypot(norm, entry)
			}
			if r := a.residual(x, sum); r < norm || norm < 1<<(spoiltBit-4) {
				t.Errorf("entry (%d, %d): the norm is %g, and its bound %g", i, j, norm, r)
			}
			x.At(i, j).Set(good)
		}
	}
}

// A product of many tiles, some in slices, against exact sums.
func TestTilesAddUpWithinTheRadius(t *testing.T) {
	const rows, inner, prec = 24, 2*mostSide + 5, 100
	a := newArithmetic(prec, inner, 2)
	a.ctx = t.Context()
	x, variates := a.zeros(rows, inner), rng.NewKey(1, "").Exact(0, rng.Entries, 0)
	for k := range x.Entries {
		variates.Normal(&x.Entries[k], prec)
	}
	for _, c := range []struct {
		x      matrix
		wanted part
	}{{x, whole}, {x, lower}, {x, gram}, {x.block(0, 0, 3, mostSide+9).transposed(), gram}} {
		z := a.mul(c.x, c.x.transposed(), c.wanted)
		for i := 0; i < z.Rows; i += 1 + z.Rows/50 {
			for j := i; j >= 0; j -= 1 + z.Rows/50 {
				var sum big.Int
				for k := range c.x.Cols {
					sum.Add(&sum, new(big.Int).Mul(c.x.At(i, k), c.x.At(j, k)))
				}
				if miss, _ := sum.Sub(sum.Rsh(&sum, prec), z.At(i, j)).Float64(); math.Abs(miss) > z.radius {
					t.Fatalf("part %d: entry (%d, %d) is off by %g, beyond the radius %g", c.wanted, i, j, miss, z.radius)
				}
			}
		}
	}
	if a.multiplier == nil {
		t.Error("no tile was in slices")
	}
}

func TestHardFramesRaiseThePrecision(t *testing.T) {
	tiny := func(exp int) number { return realNumber(float().SetMantExp(float().SetRat(big.NewRat(1, 3)), -exp)) }
	for name, spoil := range map[string]func(g rows){
		"nearly singular": func(g rows) {
			for j, x := range g[1] {
				g[2][j] = x.plus(g[2][j].times(tiny(120)))
			}
		},
		"a tiny entry": func(g rows) { g[0][1] = tiny(200) },
		"near a tie": func(g rows) { // 0.15 and a little, in a row of length 1
			g[0][0] = realNumber(float().SetRat(big.NewRat(15, 100))).minus(tiny(200))
			rest := float().Sub(bigmath.Int(1), dot(g[0][:1], g[0][:1]).re)
			g[0][1] = realNumber(rest.Sqrt(rest.Quo(rest, bigmath.Int(2))))
			g[0][2] = g[0][1]
		},
	} {
		d := newDrawer(3, 3, false, ensemble.Frame, 1)
		g, got, attempts := normals(t, d.Spec, rng.Frame, 0, referencePrec), make([]string, 9), 0
		spoil(g)
		err := d.raise(t.Context(), false, func(context.Context) (float64, error) {
			attempts++
			a := d.arithmetic
			m := a.zeros(3, 3)
			for k := range m.Entries {
				float().SetMantExp(g[k/3][k%3].re, int(a.prec)).Int(&m.Entries[k])
			}
			m.radius = 1
			m, err := a.whiten(false, m, 3)
			if err != nil {
				return 0, err
			}
			place, _, _ := d.Spec.Places()
			return d.print(got, place, m, one, 0)
		})
		if err != nil || attempts < 2 {
			t.Errorf("%s: %d attempts, %v", name, attempts, err)
		}
		expectTexts(t, name, got, byQR(g).texts(d, one))
	}
}

func TestFewDrawsNeedASecondAttempt(t *testing.T) {
	forEach(t, [][2]int{{1, 3}, {6, 7}}, 10, func(t *testing.T, d *Drawer, sigma []*big.Float) {
		const draws = 100
		raised := 0
		for seed := range uint64(draws) {
			d.Spec.Key = rng.NewKey(seed, "")
			if texts(t.Context(), t, d, one, sigma); d.arithmetic.prec > d.firstPrec() {
				raised++
			}
		}
		if raised > draws/10 {
			t.Errorf("%d of %d", raised, draws)
		}
	})
}

func TestACancelledDrawFails(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	d := newDrawer(3, 3, false, ensemble.Spectrum, 20)
	err := d.Matrix(ctx, make([]string, 9), 0, one, func(context.Context, uint) ([]*big.Float, error) {
		cancel()
		return slices.Repeat([]*big.Float{bigmath.Int(1)}, 3), nil
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
