package request

import (
	"cmp"
	"context"
	"math"
	"math/big"
	"slices"

	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/curve"
	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/zrecursion"
)

// Law asks about the laws of singular values. With Indices, those are the laws of each value alone.
// Without, it is the law of the value that follows the Given ones.
type Law struct {
	Size
	Indices  []Index  `json:"indices"`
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
	// These are lists, until Collapse moves a lone point or quantile out.
	LawPoint
	Points    []LawPoint    `json:"points,omitempty"`
	Quantile  string        `json:"quantile,omitempty"`
	Quantiles []LawQuantile `json:"quantiles,omitempty"`
	Mean      string        `json:"mean,omitempty"`
	SD        string        `json:"sd,omitempty"`

	Proved bool `json:"proved,omitempty"`

	Curve *curve.Curve `json:"-"`
}

// Collapse gives the report the shape of the command's JSON, in which one point or one quantile has no list.
func (r LawReport) Collapse() LawReport {
	if len(r.Points) == 1 {
		r.LawPoint, r.Points = r.Points[0], nil
	}
	if len(r.Quantiles) == 1 {
		r.Quantile, r.Quantiles = r.Quantiles[0].Quantile, nil
	}
	return r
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

// Run checks the request, and answers it for each value.
func (q Law) Run(ctx context.Context) (reports []*LawReport, err error) {
	numbers, err := q.numbers()
	if err := cmp.Or(err, q.Require()); err != nil {
		return nil, err
	}
	const defaultDigits = 30
	q.Digits = cmp.Or(q.Digits, defaultDigits)
	open := q.conditional
	if q.Indices != nil {
		open = q.marginal
	}
	affordable := ctx
	if q.Prove { // whose time is far longer, and is checked below
		affordable = limits.WithHours(ctx, math.Inf(1))
	}
	reports, fill, err := open(affordable, numbers)
	if err != nil {
		return nil, err
	}
	if !q.Prove {
		return reports, fill(ctx)
	}
	if err := q.checkProvable(ctx, numbers, reports); err != nil {
		return nil, err
	}
	const computingShare = 0.1 // of the time, beside the proof
	err = fill(progress.Scale(ctx, computingShare))
	for i := 0; i < len(reports) && err == nil; i++ {
		err = q.prove(progress.Scale(ctx, (1-computingShare)/float64(len(reports))), numbers, reports[i])
	}
	return reports, err
}

func (q Law) newReport(index int) *LawReport {
	return &LawReport{Rows: q.Rows, Cols: q.Cols, Index: Index(index), Complex: q.Field == "complex", Digits: q.Digits}
}

func (q Law) numbers() (n lawNumbers, err error) {
	if longest := max(len(q.Indices), len(q.At), len(q.Quantile)); longest > limits.ListLength {
		return n, fault.Invalidf("a list of %d numbers is over the limit of %d", longest, limits.ListLength)
	}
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

// eachOf calls do for each number, with its place in the list, its label, and its share of the progress.
// It goes from the smallest up, since a polynomial keeps the higher precision that points near its upper end need.
func (q Law) eachOf(
	ctx context.Context, numbers []*big.Rat, do func(ctx context.Context, i int, label string) error,
) error {
	order := make([]int, len(numbers))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int { return numbers[i].Cmp(numbers[j]) })
	ctx = progress.Scale(ctx, 1/float64(len(numbers)))
	fromBelow := q.Digits
	for len(order) > 0 {
		x := numbers[order[0]]
		equal, fromAbove := len(order), q.Digits
		if next := slices.IndexFunc(order, func(i int) bool { return numbers[i].Cmp(x) > 0 }); next > 0 {
			equal, fromAbove = next, digitsToTellApart(x, numbers[order[next]], q.Digits)
		}
		label := bigmath.ExactText(x, max(fromBelow, fromAbove))
		for _, i := range order[:equal] {
			if err := cmp.Or(ctx.Err(), do(ctx, i, label)); err != nil {
				return err
			}
		}
		order, fromBelow = order[equal:], fromAbove
	}
	return nil
}

// digitsToTellApart returns digits, or more if x < y would otherwise get one label.
func digitsToTellApart(x, y *big.Rat, digits int) int {
	shared := (bigmath.Log2Rat(y) - bigmath.Log2Rat(new(big.Rat).Sub(y, x))) * math.Log10(2)
	enough := int(shared) + 2 // with which the gap is over a unit in the last place
	if enough > digits && bigmath.ExactText(x, digits) == bigmath.ExactText(y, digits) {
		return enough
	}
	return digits
}

// A filler computes the reports that it came with.
type filler func(ctx context.Context) error

func (q Law) conditional(ctx context.Context, numbers lawNumbers) ([]*LawReport, filler, error) {
	law := &method.Conditional{
		Rows: q.Rows, Cols: q.Cols, Radius: numbers.radius, Given: numbers.given, Digits: q.Digits, Workers: q.Workers,
	}
	r := q.newReport(len(numbers.given) + 1)
	switch {
	case q.Mean || numbers.quantile != nil:
		return nil, nil, fault.Invalidf("%v and %v need %v, which names a singular value with nothing given",
			fault.Flag("quantile"), fault.Flag("mean"), fault.Flag("index"))
	case r.Complex:
		return nil, nil, fault.Invalidf("without %v, law is real only; for the complex ball give %v",
			fault.Flag("index"), fault.Flag("index"))
	case !law.HasPolynomial() && numbers.at == nil && !q.Curve:
		return nil, nil, fault.Invalidf("size %d×%d is over the limit of %d for the smaller side, up to which law gives "+
			"coefficients: give %v, or %v, which work at any size",
			q.Rows, q.Cols, zrecursion.MaxRank, fault.Flag("at"), fault.Flag("index"))
	}
	fill := func(ctx context.Context) error { return q.fillConditional(ctx, law, numbers.at, r) }
	return []*LawReport{r}, fill, q.afford(ctx, 1, func(digits int) (cost lawCost) {
		cost.lists.Nanos = float64(len(numbers.at)) * law.PointNanos(digits)
		return cost
	})
}

func (q Law) fillConditional(ctx context.Context, law *method.Conditional, points []*big.Rat, r *LawReport) error {
	err := law.Open(ctx)
	if err != nil {
		return err
	}
	r.Exponent = law.Exponent()
	r.Upper = bigmath.ExactText(law.Upper(), q.Digits)
	if law.Polynomial != nil {
		r.DigitsLost = &law.Polynomial.DigitsLost
		for _, coefficient := range law.Polynomial.Coefficients {
			r.Coefficients = append(r.Coefficients, q.text(coefficient))
		}
	}
	timed := ctx
	if law.Polynomial == nil && len(points) > 1 { // one point is limited by its size, but a list is not
		timed = ziv.Repeated(limits.WithHours(ctx, limits.Hours(ctx)), len(points))
	}
	r.Points = slices.Grow(r.Points, len(points))[:len(points)]
	err = q.eachOf(timed, points, func(ctx context.Context, i int, label string) error {
		cdf, pdf, err := law.At(ctx, points[i])
		if err == nil {
			r.Points[i] = LawPoint{At: label, CDF: q.text(cdf), PDF: q.text(pdf)}
		}
		return err
	})
	if q.Curve && err == nil {
		r.Curve, err = curve.OfConditional(ctx, law)
	}
	return err
}

func (q Law) text(x *big.Float) string { return bigmath.Text(x, q.Digits) }
