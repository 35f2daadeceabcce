package main

import (
	"fmt"
	"io"
	"math/big"
	"slices"
	"strconv"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/plots"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/spectra"
	"github.com/ballsample/ballsample/internal/bigmath"
	"github.com/ballsample/ballsample/internal/exact"
	"github.com/ballsample/ballsample/internal/job/fault"
	"github.com/ballsample/ballsample/internal/job/limits"
	"github.com/ballsample/ballsample/zrecursion"
)

type lawFlags struct {
	given  []*big.Rat
	at     *big.Rat
	digits int
}

func lawCommand() *command {
	f, own := newCommonFlags(), &lawFlags{digits: 30}
	return &command{
		name: "law", summary: "the conditional law of the next singular value, as a polynomial", common: f,
		description: `CDF(s) = s^exponent · Σ coefficients[j]·s^(2j) on [0, upper].

Examples:
  ballsample law -n 3 -m 5 --given 0.9
  ballsample law -n 19 --given 0.99,0.98,0.95 --at 0.9 --digits 50 --format json`,
		options: slices.Concat(f.sizeOptions(), []option{
			givenOption(&own.given, exact.Parse),
			value("at", "also give the CDF and the density at `S`", &own.at, exact.Parse),
			value("digits", "print `D` correct significant digits (default: 30)",
				&own.digits, countUpTo(limits.Digits)),
			f.plotOption("the density and the CDF"), f.radiusOption(), realOnlyOption("law"), unlisted(f.seedOption()),
		}, f.outputOptions(reportFormats)),
		run: func(s *session, _ string) error { return own.run(s) },
	}
}

type lawResult struct {
	Rows         int      `json:"n"`
	Cols         int      `json:"m"`
	Index        int      `json:"index"` // of the singular value, from 1
	Exponent     int64    `json:"exponent"`
	Coefficients []string `json:"coefficients"`
	Upper        string   `json:"upper"`
	Digits       int      `json:"digits"`
	DigitsLost   int      `json:"digits_lost"`
	At           string   `json:"at,omitempty"`
	CDF          string   `json:"cdf,omitempty"`
	PDF          string   `json:"pdf,omitempty"`
}

func (o *lawFlags) run(s *session) error {
	if o.at != nil && o.at.Sign() < 0 {
		return fault.Invalidf("--at is negative, and a singular value is not")
	}
	if err := s.requireSize(); err != nil {
		return err
	}
	if min(s.rows, s.cols) > zrecursion.MaxRank {
		return fault.Invalidf("size %v is over law's limit of %d for the smaller side: "+
			"sigma --method pfaffian draws from larger laws", s.size, zrecursion.MaxRank)
	}
	if err := s.open(); err != nil {
		return err
	}
	job := spectra.LawJob{
		Rows:    s.rows,
		Cols:    s.cols,
		Radius:  s.exactRadius,
		Given:   o.given,
		Digits:  o.digits,
		Workers: s.workers,
	}
	law, err := job.Open(s.ctx)
	if err != nil {
		return err
	}
	r := &lawResult{
		Rows:       s.rows,
		Cols:       s.cols,
		Index:      len(o.given) + 1,
		Exponent:   law.Exponent,
		Upper:      bigmath.ExactText(law.ExactUpper(), o.digits),
		Digits:     o.digits,
		DigitsLost: law.DigitsLost,
	}
	if r.Coefficients, err = law.CoefficientTexts(s.ctx); err != nil {
		return err
	}
	if o.at != nil {
		r.At = bigmath.ExactText(o.at, o.digits)
		if r.CDF, r.PDF, err = law.TextsAt(s.ctx, o.at); err != nil {
			return err
		}
	}
	if s.plot != "" {
		curve, err := spectra.NewCurve(s.ctx, law.Law, law.ExactUpper())
		if err != nil {
			return err
		}
		if err := s.draw(func() []plots.Panel { return r.panels(curve) }); err != nil {
			return err
		}
	}
	return s.writeReport(report{json: r, csv: r.records(), table: r.table})
}

func (r *lawResult) panels(c *spectra.Curve) []plots.Panel {
	subject := fmt.Sprintf("σ%d at %v", r.Index, size{r.Rows, r.Cols})
	axis := "s"
	if r.Index > 1 {
		subject += ", given those above it"
	}
	if c.Relative {
		axis = "s / upper end − 1"
	}
	return []plots.Panel{
		{
			Title:  "Density of " + subject,
			XLabel: axis,
			YLabel: "density",
			Series: []plots.Series{{X: c.X, Y: c.PDF, Style: plots.Line}},
		},
		{
			Title:  "CDF",
			XLabel: axis,
			YLabel: "probability",
			Series: []plots.Series{{X: c.X, Y: c.CDF, Style: plots.Line}},
		},
	}
}

func (r *lawResult) records() [][]string {
	rows := [][]string{
		{"name", "value"}, {"exponent", strconv.FormatInt(r.Exponent, 10)}, {"upper", r.Upper},
		{"digits_lost", strconv.Itoa(r.DigitsLost)},
	}
	if r.At != "" {
		rows = append(rows, []string{"at", r.At}, []string{"cdf", r.CDF}, []string{"pdf", r.PDF})
	}
	for j, c := range r.Coefficients {
		rows = append(rows, []string{"coefficient_" + strconv.Itoa(j), c})
	}
	return rows
}

func (r *lawResult) table(w io.Writer) {
	printf(w, "σ%d of a %v matrix has CDF(s) = s^%d · Σ c[j]·s^(2j) on [0, %s]\n\n",
		r.Index, size{r.Rows, r.Cols}, r.Exponent, r.Upper)
	rows := [][]string{{"j", " c[j]"}}
	for j, c := range r.Coefficients {
		if c[0] != '-' {
			c = " " + c
		}
		rows = append(rows, []string{strconv.Itoa(j), c})
	}
	align(w, rows)
	printf(w, "\nEvaluating these coefficients will lose up to %d digits, and they have %d.\n", r.DigitsLost, r.Digits)
	if r.DigitsLost > 0 {
		printf(w, "To keep %d, use --digits %d; --at loses none.\n", r.Digits, r.Digits+r.DigitsLost)
	}
	if r.At != "" {
		printf(w, "\n")
		align(w, [][]string{{"at", r.At}, {"cdf", r.CDF}, {"pdf", r.PDF}})
	}
}
