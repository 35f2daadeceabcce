package request

import (
	"context"
	"errors"
	"io/fs"
	"math/big"
	"strings"
	"testing"

	"github.com/ballsample/ballsample/proof"
)

func expectBug(t *testing.T, err error, command string) {
	t.Helper()
	if !errors.Is(err, proof.ErrWrong) || errors.Is(err, fs.ErrInvalid) || !strings.Contains(err.Error(), "is a bug") ||
		!strings.HasSuffix(err.Error(), command) {
		t.Errorf("got %v", err)
	}
}

func TestARefutedDrawIsReportedAsABug(t *testing.T) {
	q := Sigma{Draws: Draws{Ball: Ball{Size: Size{Rows: 2}, Radius: "2"}, Name: "it's"}, Digits: 5, Prove: true}
	q.Given = []Number{"1.5"}
	s, err := q.Open(t.Context(), func() uint64 { return 7 })
	if err != nil {
		t.Fatal(err)
	}
	_, err = s.proved(t.Context(), toProve(s.job, s.job.Request(3), 1), func(context.Context, int) ([]*big.Float, error) {
		return []*big.Float{big.NewFloat(1.5), big.NewFloat(1)}, nil
	})
	expectBug(t, err, `ballsample sigma -n 2 -m 2 --radius 2 --digits 5 --prove --method pfaffian --given 3/2 `+
		`--seed 7 --first 3 --name 'it'\''s'`)
}

func TestARefutedDrawOfJacobiNamesItsFieldAndGap(t *testing.T) {
	q := Sigma{Draws: Draws{Ball: Ball{Size: Size{Rows: 2}, Field: "complex"}}, Top: 1, Digits: 5, Gap: true, Prove: true}
	s, err := q.Open(t.Context(), func() uint64 { return 7 })
	if err != nil {
		t.Fatal(err)
	}
	_, err = s.proved(t.Context(), toProve(s.job, s.job.Request(3), 1), func(context.Context, int) ([]*big.Float, error) {
		return []*big.Float{big.NewFloat(0.5)}, nil
	})
	expectBug(t, err, "--prove --method jacobi --field complex --gap --top 1 --seed 7 --first 3")
}

func TestEveryNumberOfALawsReportIsPutToTheProof(t *testing.T) {
	points := []Number{"0.3", "0.5"}
	for command, q := range map[string]Law{
		"--index 2 --at 3/10,1/2 --quantile 3/10,1/2": {Ball: Ball{Size: Size{3, 4}}, Indices: []Index{2}, At: points, Quantile: points},
		"--given 9/10 --at 3/10,1/2":                  {Ball: Ball{Size: Size{3, 4}}, Given: []Number{"0.9"}, At: points},
	} {
		q.Digits = 30
		reports, err := q.Run(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		r := reports[0]
		numbers, _ := q.numbers()
		if err := q.prove(t.Context(), numbers, r); err != nil {
			t.Fatal(err)
		}
		last := &r.Points[1]
		texts := []*string{&r.Upper, &last.At, &last.CDF, &last.Survival, &last.PDF}
		for j := range r.Coefficients {
			texts = append(texts, &r.Coefficients[j])
		}
		for j := range r.Quantiles {
			texts = append(texts, &r.Quantiles[j].Probability, &r.Quantiles[j].Quantile)
		}
		for _, text := range texts {
			if right := *text; right != "" {
				*text = right[:len(right)-1] + string(right[len(right)-1]^1) // the digit beside it
				expectBug(t, q.prove(t.Context(), numbers, r), command)
				*text = right
			}
		}
	}
}
