package main

import (
	"fmt"
	"math/big"
	"slices"
	"strings"

	"github.com/ballsample/ballsample/fredholm"
	"github.com/ballsample/ballsample/jacobi"
	"github.com/ballsample/ballsample/pfaffian"
	"github.com/ballsample/ballsample/spectrum"
	"github.com/ballsample/ballsample/zrecursion"
)

var formNames = []string{"zrecursion", "pfaffian", "fredholm", "jacobi"}

// chosen names the fredholm method, which takes the faster of two forms.
const chosen = "fredholm or pfaffian"

var forms = map[string]spectrum.Opener{
	"zrecursion": zrecursion.Open,
	"pfaffian":   pfaffian.Open,
	"fredholm":   fredholm.Open,
	"jacobi":     jacobi.Open,
}

// A job is one draw, by one form or by the choice.
type job struct {
	form string
	size
	goal
	inputs
}

type (
	size struct{ n, m, top int }
	goal struct{ digits, prec int }
	// inputs have one uniform for every value, but for another in the middle. With neither, they are the seed's.
	inputs struct{ given, every, middle string }
)

func (j job) String() string {
	return fmt.Sprintf("%s: %d×%d top %d, digits %d, prec %d, %q", j.form, j.n, j.m, j.top, j.digits, j.prec, j.inputs)
}

func grid() (jobs []job) {
	sizes := []size{
		{3, 3, 0}, {5, 1000, 0}, {8, 8, 0}, {19, 50, 0}, {32, 32, 0}, {32, 1e6, 0}, {50, 50, 0}, {80, 400, 0},
		{128, 128, 0}, {300, 1500, 0}, {1000, 1000, 0}, {2000, 10_000, 0},
		{60, 60, 8}, {600, 600, 30}, {5120, 25_600, 5}, {5120, 25_600, 70}, {5120, 25_600, 400},
		{200_000, 200_000, 3}, {200_000, 200_000, 40}, {40_000, 1e6, 200},
	}
	likelyGoals := []goal{{0, 0}, {5, 0}, {17, 0}, {30, 0}, {60, 0}, {300, 0}, {0, 53}, {0, 200}, {0, 800}, {0, 4096}}
	unlikelyGoals := []goal{{0, 0}, {17, 0}, {60, 0}}
	unlikely := []inputs{
		{"", "0.5", "1e-12"}, {"", "0.5", "1e-60"}, {"", "0.5", "0.99999999999999999999"}, {"", "0.9", "0.9"},
		{"", "0.1", "0.1"}, {"0.9,0.89999999999999999999", "", ""}, {"0.9,0.89", "", ""}, {"0.9,1e-30", "", ""},
	}
	for _, s := range sizes {
		for _, form := range append(slices.Clone(formNames), chosen) {
			for _, g := range likelyGoals {
				if form != chosen || g.prec == 0 {
					jobs = append(jobs, job{form, s, g, inputs{}})
				}
			}
			for _, g := range unlikelyGoals {
				for i := 0; i < len(unlikely) && form != "jacobi"; i++ {
					jobs = append(jobs, job{form, s, g, unlikely[i]})
				}
			}
		}
	}
	return jobs
}

func exactly(text string) *big.Rat {
	x, _ := new(big.Rat).SetString(text) // the grid's are all well formed
	return x
}

func (j job) open() (s *spectrum.Sampler, r spectrum.Request, err error) {
	c := spectrum.Config{Rows: j.n, Cols: j.m, Top: j.top, Seed: 1, Workers: 1}
	for text := range strings.FieldsFuncSeq(j.given, func(c rune) bool { return c == ',' }) {
		r.Given = append(r.Given, exactly(text))
	}
	if j.every != "" {
		r.Uniforms = slices.Repeat([]*big.Rat{exactly(j.every)}, c.Values())
		r.Uniforms[len(r.Uniforms)/2] = exactly(j.middle)
	}
	if j.form == chosen {
		s, err = fredholm.New(c)
	} else {
		s, err = spectrum.New(c, forms[j.form])
	}
	return s, r, err
}

func (j job) estimate() (spectrum.Cost, error) {
	sampler, request, err := j.open()
	if err != nil {
		return spectrum.Cost{}, err
	}
	_, cost, err := sampler.Estimate(request, spectrum.Accuracy{Digits: j.digits, Prec: j.prec})
	return cost, err
}
