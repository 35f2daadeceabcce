package spectra

import (
	"math/big"
	"slices"
	"strings"
	"testing"

	"github.com/ballsample/ballsample/internal/lawtest"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestRationalLawAgreesWithDirectIntegration(t *testing.T) {
	values, one := lawtest.Rats("0.99", "0.9", "0.75", "0.7", "1/3"), whole(1)
	for n := 1; n <= 5; n++ {
		for i := range n {
			m, s := n+i, values[i]
			law := must(LawJob{Rows: n, Cols: m, Radius: one, Given: values[:i], Digits: 5}.Open(t.Context()))
			exact, want := law.rational(), lawtest.IntegratedCDF(n, m, values[:i])
			got := must(exact.at(t.Context(), s, law.ExactUpper()))
			if got[0].Cmp(want.At(s)) != 0 || got[1].Cmp(want.Derivative().At(s)) != 0 {
				t.Errorf("%d×%d, σ%d: got %v", n, m, i+1, got)
			}
			for j, c := range must(exact.coefficients(t.Context(), law.ExactUpper())) {
				if c.Cmp(want[int(exact.exponent)+2*j]) != 0 {
					t.Errorf("%d×%d, σ%d: coefficient %d is %v", n, m, i+1, j, c)
				}
			}
			nearly := difference(got[0], lawtest.Rats("1e-300")[0])
			if !must(exact.isRoot(t.Context(), product(s, s), got[0])) ||
				must(exact.isRoot(t.Context(), product(s, s), nearly)) {
				t.Errorf("%d×%d, σ%d: the root is not told from its neighbour", n, m, i+1)
			}
		}
	}
}

func decimals(t *testing.T, job Job) (string, error) {
	job.Cols, job.Count = job.Rows, 1
	if job.Radius == nil {
		job.Radius = whole(1)
	}
	var texts []string
	err := must(job.Prepare()).Decimals(t.Context(), 0, func(part []string) error {
		texts = append(texts, part...)
		return nil
	})
	return strings.Join(texts, ","), err
}

func TestOnlyAProvedTieGoesToTheEvenDigit(t *testing.T) {
	nines, zeros := strings.Repeat("9", 100), strings.Repeat("0", 100)
	rats := lawtest.Rats
	cases := []struct {
		job  Job
		want string
	}{
		{Job{Rows: 2, Digits: 1, Given: rats("0.35"), Uniforms: rats("0." + nines)}, "0.4,0.3"},
		{Job{Rows: 1, Digits: 1, Uniforms: rats("0.34" + nines)}, "0.3"},
		{Job{Rows: 1, Digits: 1, Uniforms: rats("0.25" + zeros + "1")}, "0.3"},
		{Job{Rows: 1, Digits: 1, Uniforms: rats("0.25")}, "0.2"},
		{Job{Rows: 1, Digits: 1, Uniforms: rats("0.35")}, "0.4"},
		{Job{Rows: 2, Digits: 1, Given: rats("0.45"+zeros+"1", "0.14"+nines)}, "0.5,0.1"},
		// σ₂ = σ₁/2, and σ₁ is drawn
		{Job{Rows: 2, Digits: 1, Uniforms: rats("1/16", "11/16")}, "0.5,0.2"},
		{Job{Rows: 2, Digits: 1, Uniforms: rats("1/16", "11/16"), Radius: whole(3)}, "2,0.8"}, // 1.5 and 0.75
		// no decimal input is a tie
		{Job{Rows: 1, Digits: 1, Uniforms: rats("1/3"), Radius: big.NewRat(3, 4)}, "0.2"},
		{Job{Rows: 1, Digits: 1, Uniforms: rats("0.25" + zeros + "1e-400"), Method: "zrecursion"}, "3e-401"},
	}
	for _, c := range cases {
		if got, err := decimals(t, c.job); got != c.want || err != nil {
			t.Errorf("%.30v: got %s, want %s: %v", c.job, got, c.want, err)
		}
	}
	// At 5 bits this value is above the tie, and the true one is below.
	if got, err := decimals(t, Job{Rows: 1, Prec: 5, Given: rats("0.14" + nines)}); err == nil && got != "0.1" {
		t.Errorf("at a fixed precision: got %s", got)
	}
}

func TestATieThatCannotBeSettledIsAnError(t *testing.T) {
	u := difference(big.NewRat(1, 4), must(power(big.NewRat(1, 10), 15_000)))
	got, err := decimals(t, Job{Rows: 1, Digits: 1, Uniforms: []*big.Rat{u}})
	if err == nil || !strings.Contains(err.Error(), "tie") {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestTheLawsValuesRoundAsTheTrueOnesDo(t *testing.T) {
	nines := strings.Repeat("9", 100)
	law := must(LawJob{Rows: 1, Cols: 1, Radius: whole(1), Digits: 1}.Open(t.Context()))
	for at, want := range map[string]string{
		"0.35":              "0.4",
		"0.45":              "0.4",
		"0.34" + nines:      "0.3",
		"0.44" + nines[:20]: "0.4",
		"0.85":              "0.8",
	} {
		if cdf, _, err := law.TextsAt(t.Context(), lawtest.Rats(at)[0]); cdf != want || err != nil {
			t.Errorf("at %s: got %s, %v", at, cdf, err)
		}
	}
	// Given σ₁ = 1, the CDF of σ₂ is 1.5·s − 0.5·s³.
	for given, want := range map[string][]string{
		"1":           {"2", "-0.5"},
		"0.4":         {"4", "-8"},
		"0.6":         {"2", "-2"},
		"0.5" + nines: {"3", "-2"},
	} {
		law := must(LawJob{Rows: 2, Cols: 2, Radius: whole(1), Given: lawtest.Rats(given), Digits: 1}.Open(t.Context()))
		_, atZero, err := law.TextsAt(t.Context(), whole(0))
		if got := must(law.CoefficientTexts(t.Context())); !slices.Equal(got, want) || atZero != want[0] || err != nil {
			t.Errorf("given %s: got %v and %s, %v", given, got, atZero, err)
		}
	}
}
