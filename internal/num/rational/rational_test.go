package rational

import (
	"errors"
	"math/big"
	"testing"

	"github.com/ballsample/ballsample/internal/num/lawtest"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestTheLawAgreesWithDirectIntegration(t *testing.T) {
	values := lawtest.Rats("0.99", "0.9", "0.75", "0.7", "1/3")
	for n := 1; n <= 5; n++ {
		for i := range n {
			for _, m := range []int{n, n + i} {
				law, want := must(NewLaw(n, m, whole(1), Squares(values[:i]))), lawtest.IntegratedCDF(n, m, values[:i])
				for _, s := range []*big.Rat{values[i], whole(0)} {
					cdf, pdf, err := law.At(t.Context(), s)
					if err != nil || cdf.Cmp(want.At(s)) != 0 || pdf.Cmp(want.Derivative().At(s)) != 0 {
						t.Errorf("%d×%d, σ%d at %v: got %v and %v, %v", n, m, i+1, s, cdf, pdf, err)
					}
				}
				for j, c := range must(law.Coefficients(t.Context())) {
					if c.Cmp(want[int(law.exponent)+2*j]) != 0 {
						t.Errorf("%d×%d, σ%d: coefficient %d is %v", n, m, i+1, j, c)
					}
				}
				square, u := product(values[i], values[i]), want.At(values[i])
				nearly := difference(u, lawtest.Rats("1e-300")[0])
				if !must(law.IsRoot(t.Context(), square, u)) || must(law.IsRoot(t.Context(), square, nearly)) {
					t.Errorf("%d×%d, σ%d: the root is not told from its neighbour", n, m, i+1)
				}
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, squares := range [][]string{{"2"}, {"0"}, {"0.5", "0.5"}, {"0.5", "0.4", "0.3"}} {
		if _, err := NewLaw(3, 3, whole(1), lawtest.Rats(squares...)); err == nil {
			t.Errorf("%v was accepted", squares)
		}
	}
	for square, s := range map[string]string{"1/2": "0.1", "1/4": "0.6"} {
		if _, _, err := must(NewLaw(3, 3, whole(1), lawtest.Rats(square))).At(t.Context(), lawtest.Rats(s)[0]); err == nil {
			t.Errorf("the law after √%s has a fraction at %s", square, s)
		}
	}
}

func TestWhatIsTooLongOrOutsideTheSupportIsNotComputed(t *testing.T) {
	one, half := big.NewRat(1, 1), big.NewRat(1, 2)
	for _, size := range [][2]int{{2, 1e9}, {300, 300}} {
		law, _ := NewLaw(size[0], size[1], one, []*big.Rat{one})
		if _, _, err := law.At(t.Context(), half); !errors.Is(err, errTooLong) {
			t.Errorf("%v: %v", size, err)
		}
	}
	law, _ := NewLaw(1, 1, one, nil)
	if isRoot, err := law.IsRoot(t.Context(), big.NewRat(4, 1), big.NewRat(2, 1)); isRoot || err != nil {
		t.Errorf("a point above the support is a root: %v", err)
	}
}
