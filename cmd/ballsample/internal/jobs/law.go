package jobs

import (
	"cmp"
	"context"
	"encoding/json"
	"math/big"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/curve"
	"github.com/ballsample/ballsample/internal/base/bigmath"
	"github.com/ballsample/ballsample/internal/base/job/fault"
	"github.com/ballsample/ballsample/internal/base/job/progress"
	"github.com/ballsample/ballsample/internal/base/ziv"
	"github.com/ballsample/ballsample/internal/engine/method"
	"github.com/ballsample/ballsample/marginal"
	"github.com/ballsample/ballsample/zrecursion"
)

// An Index names a singular value, as marginal.Config does. In JSON it is a number, or "any".
type Index int

// AnyIndex is a value picked at random.
const AnyIndex Index = marginal.Any

const anyJSON = `"any"`

// MarshalJSON implements json.Marshaler.
func (i Index) MarshalJSON() ([]byte, error) {
	if i == AnyIndex {
		return []byte(anyJSON), nil
	}
	return json.Marshal(int(i))
}

// UnmarshalJSON implements json.Unmarshaler.
func (i *Index) UnmarshalJSON(text []byte) error {
	if string(text) == anyJSON {
		*i = AnyIndex
		return nil
	}
	return json.Unmarshal(text, (*int)(i))
}

// Law asks about the law of one singular value. With an Index that is the law of the value alone.
// Without, it is the law of the value that follows the Given ones.
type Law struct {
	Size
	Index    Index    `json:"index"`
	Given    []Number `json:"given"`
	At       []Number `json:"at"`
	Quantile []Number `json:"quantile"`
	Mean     bool     `json:"mean"`
	Prove    bool     `json:"prove"`
	Curve    bool     `json:"-"` // for a plot
	Digits   int      `json:"digits"`
	Radius   Number   `json:"radius"`
	Field    string   `json:"field"`
	Workers  int      `json:"workers"`
}

// A LawReport has the answers that were asked for. Its numbers are text, with every digit right.
type LawReport struct {
	Rows    int   `json:"n"`
	Cols    int   `json:"m"`
	Index   Index `json:"index"` // of the singular value, from 1
	Complex bool  `json:"complex,omitempty"`

	// Only a conditional law has these, and only a small one has coefficients.
	Exponent     int64    `json:"exponent,omitempty"`
	Coefficients []string `json:"coefficients,omitempty"`
	Upper        string   `json:"upper,omitempty"`

	Digits     int  `json:"digits"`
	DigitsLost *int `json:"digits_lost,omitempty"` // in evaluating the coefficients
	// One point or quantile stands here, and several in a list.
	LawPoint
	Points    []LawPoint    `json:"points,omitempty"`
	Quantile  string        `json:"quantile,omitempty"`
	Quantiles []LawQuantile `json:"quantiles,omitempty"`
	Mean      string        `json:"mean,omitempty"`
	SD        string        `json:"sd,omitempty"`

	Proved bool `json:"proved,omitempty"`

	Curve *curve.Curve `json:"-"`
}

// A LawPoint is a law at one point.
type LawPoint struct {
	At       string `json:"at,omitempty"`
	CDF      string `json:"cdf,omitempty"`
	Survival string `json:"survival,omitempty"`
	PDF      string `json:"pdf,omitempty"`
}

// A LawQuantile is the point whose CDF is a probability.
type LawQuantile struct {
	Probability string `json:"probability"`
	Quantile    string `json:"quantile"`
}

// lawNumbers are those of a Law, read exactly.
type lawNumbers struct {
	radius              *big.Rat
	given, at, quantile []*big.Rat
}

// Run checks the request, and answers it.
func (q Law) Run(ctx context.Context) (*LawReport, error) {
	numbers, err := q.numbers()
	if err != nil {
		return nil, err
	}
	if err := q.Require(); err != nil {
		return nil, err
	}
	const defaultDigits = 30
	r := &LawReport{Rows: q.Rows, Cols: q.Cols, Complex: q.Field == "complex", Digits: cmp.Or(q.Digits, defaultDigits)}
	computing := ctx
	const computingShare = 0.1 // of the time, beside a proof
	if q.Prove {
		if err := q.checkProvable(ctx, numbers, r.Digits); err != nil {
			return nil, err
		}
		computing = progress.Scale(ctx, computingShare)
	}
	if q.Index == 0 {
		err = q.conditional(computing, numbers, r)
	} else {
		err = q.marginal(computing, numbers, r)
	}
	if q.Prove && err == nil {
		err = q.prove(progress.Scale(ctx, 1-computingShare), numbers, r)
	}
	if len(r.Points) == 1 {
		r.LawPoint, r.Points = r.Points[0], nil
	}
	if len(r.Quantiles) == 1 {
		r.Quantile, r.Quantiles = r.Quantiles[0].Quantile, nil
	}
	return r, err
}

func (q Law) numbers() (n lawNumbers, err error) {
	if n.radius, _, err = q.Radius.radius(); err != nil {
		return n, err
	}
	if n.given, err = exactValues("given", q.Given); err != nil {
		return n, err
	}
	if err := cmp.Or(checkLength(fault.Flag("at"), q.At), checkLength(fault.Flag("quantile"), q.Quantile)); err != nil {
		return n, err
	}
	for _, text := range q.At {
		s, err := text.exact(fault.Flag("at"))
		if err != nil {
			return n, err
		}
		if s.Sign() < 0 {
			return n, fault.Invalidf("%v is negative, and a singular value is not", fault.Flag("at"))
		}
		n.at = append(n.at, s)
	}
	for _, text := range q.Quantile {
		p, err := cmp.Or(text, "?").probability(fault.Flag("quantile"))
		if err != nil {
			return n, err
		}
		n.quantile = append(n.quantile, p)
	}
	return n, nil
}

// Distribution opens the law of the indexed value in float64s.
func (q Law) Distribution() (*marginal.Distribution, error) {
	radius, _, err := q.Radius.radius()
	if err := cmp.Or(err, q.Require()); err != nil {
		return nil, err
	}
	return marginal.NewDistribution(q.config(radius))
}

func (q Law) config(radius *big.Rat) marginal.Config {
	return marginal.Config{
		Rows: q.Rows, Cols: q.Cols, Index: int(q.Index), Complex: q.Field == "complex", Radius: radius, Workers: q.Workers,
	}
}

// eachOf calls do for each number, with its share of the progress and of the limit on time.
func eachOf(ctx context.Context, numbers []*big.Rat, do func(ctx context.Context, x *big.Rat) error) error {
	ctx = ziv.Repeated(progress.Scale(ctx, 1/float64(len(numbers))), len(numbers))
	for _, x := range numbers {
		if err := do(ctx, x); err != nil {
			return err
		}
	}
	return nil
}

func (q Law) conditional(ctx context.Context, numbers lawNumbers, r *LawReport) error {
	law := &method.Conditional{
		Rows: q.Rows, Cols: q.Cols, Radius: numbers.radius, Given: numbers.given, Digits: r.Digits, Workers: q.Workers,
	}
	switch {
	case q.Mean || numbers.quantile != nil:
		return fault.Invalidf("%v and %v need %v, which names a singular value with nothing given",
			fault.Flag("quantile"), fault.Flag("mean"), fault.Flag("index"))
	case r.Complex:
		return fault.Invalidf("without %v, law is real only; for the complex ball give %v",
			fault.Flag("index"), fault.Flag("index"))
	case !law.HasPolynomial() && numbers.at == nil && !q.Curve:
		return fault.Invalidf("size %d×%d is over the limit of %d for the smaller side, up to which law gives "+
			"coefficients: give %v, or %v, which work at any size",
			q.Rows, q.Cols, zrecursion.MaxRank, fault.Flag("at"), fault.Flag("index"))
	}
	err := law.Open(ctx)
	if err != nil {
		return err
	}
	r.Index = Index(len(numbers.given) + 1)
	r.Exponent = law.Exponent()
	r.Upper = bigmath.ExactText(law.Upper(), r.Digits)
	if law.Polynomial != nil {
		r.DigitsLost = &law.Polynomial.DigitsLost
		for _, coefficient := range law.Polynomial.Coefficients {
			r.Coefficients = append(r.Coefficients, r.text(coefficient))
		}
	}
	err = eachOf(ctx, numbers.at, func(ctx context.Context, s *big.Rat) error {
		cdf, pdf, err := law.At(ctx, s)
		if err == nil {
			at := bigmath.ExactText(s, r.Digits)
			r.Points = append(r.Points, LawPoint{At: at, CDF: r.text(cdf), PDF: r.text(pdf)})
		}
		return err
	})
	if q.Curve && err == nil {
		r.Curve, err = curve.OfConditional(ctx, law)
	}
	return err
}

// A lawTask is one of the things that can be asked of the law of a value alone.
type lawTask struct {
	wanted bool
	points float64 // its rough cost, for progress
	run    func(ctx context.Context) error
}

func (q Law) marginal(ctx context.Context, numbers lawNumbers, r *LawReport) error {
	if len(numbers.given) > 0 {
		return fault.Invalidf("%v is the law of one value with nothing given: leave out %v or %v",
			fault.Flag("index"), fault.Flag("index"), fault.Flag("given"))
	}
	law, err := marginal.New(q.config(numbers.radius))
	if err != nil {
		return err
	}
	r.Index = Index(law.Index())
	// The costliest come first, so that one which would take too long is refused before any work.
	return runTasks(ctx, []lawTask{
		{q.Mean, 100, func(ctx context.Context) error { return r.setMoments(ctx, law) }},
		{q.Curve, 50, func(ctx context.Context) (err error) {
			if q.Index == AnyIndex {
				r.Curve, err = curve.OfSpectrum(ctx, q.config(numbers.radius))
			} else {
				r.Curve, err = curve.OfMarginal(ctx, law, numbers.radius)
			}
			return err
		}},
		{numbers.quantile != nil, 5 * float64(len(numbers.quantile)), func(ctx context.Context) error {
			return r.setQuantiles(ctx, law, numbers.quantile)
		}},
		{numbers.at != nil, float64(len(numbers.at)), func(ctx context.Context) error {
			return r.setPoints(ctx, law, numbers.at)
		}},
	})
}

func runTasks(ctx context.Context, tasks []lawTask) error {
	total := 0.0
	for _, task := range tasks {
		if task.wanted {
			total += task.points
		}
	}
	if total == 0 {
		return fault.Invalidf("say what you want to know of that value: %v, %v or %v",
			fault.Flag("at"), fault.Flag("quantile"), fault.Flag("mean"))
	}
	for _, task := range tasks {
		if !task.wanted {
			continue
		}
		if err := task.run(progress.Scale(ctx, task.points/total)); err != nil {
			return err
		}
	}
	return nil
}

func (r *LawReport) text(x *big.Float) string { return bigmath.Text(x, r.Digits) }

func (r *LawReport) setPoints(ctx context.Context, law *marginal.Law, points []*big.Rat) error {
	return eachOf(ctx, points, func(ctx context.Context, s *big.Rat) error {
		p, err := law.At(ctx, s, r.Digits)
		if err == nil {
			at := bigmath.ExactText(s, r.Digits)
			r.Points = append(r.Points, LawPoint{at, r.text(p.CDF), r.text(p.Survival), r.text(p.Density)})
		}
		return err
	})
}

func (r *LawReport) setQuantiles(ctx context.Context, law *marginal.Law, probabilities []*big.Rat) error {
	return eachOf(ctx, probabilities, func(ctx context.Context, p *big.Rat) error {
		quantile, err := law.Quantile(ctx, p, r.Digits)
		if err == nil {
			r.Quantiles = append(r.Quantiles, LawQuantile{bigmath.ExactText(p, r.Digits), r.text(quantile)})
		}
		return err
	})
}

func (r *LawReport) setMoments(ctx context.Context, law *marginal.Law) error {
	moments, err := law.Moments(ctx, r.Digits)
	if err != nil {
		return err
	}
	r.Mean = r.text(moments.Mean)
	r.SD = r.text(moments.SD)
	return nil
}
