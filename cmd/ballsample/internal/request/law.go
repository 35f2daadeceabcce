package request

import (
	"cmp"
	"context"
	"math"
	"math/big"
	"slices"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/marginal"
)

// Law asks about the laws of singular values. With Indices, those are the laws of each value alone.
// Without, it is the law of the value that follows the Given ones.
type Law struct {
	Ball
	Indices  []Index  `json:"indices"`
	Given    []Number `json:"given"`
	At       []Number `json:"at"`
	Quantile []Number `json:"quantile"`
	Mean     bool     `json:"mean"`
	Prove    bool     `json:"prove"`
	Curve    bool     `json:"-"` // for a plot
	Digits   int      `json:"digits"`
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
	// Run fills in the lists. The command moves a lone point or quantile out of them.
	LawPoint
	Points    []LawPoint    `json:"points,omitempty"`
	Quantile  string        `json:"quantile,omitempty"`
	Quantiles []LawQuantile `json:"quantiles,omitempty"`
	Mean      string        `json:"mean,omitempty"`
	SD        string        `json:"sd,omitempty"`

	Proved bool `json:"proved,omitempty"`

	Curve marginal.Curve `json:"-"`
	End   *big.Rat       `json:"-"` // the s at which the curve's gap is 0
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

// A lawTask is one of the questions of a request.
type lawTask struct {
	activity string
	isList   bool
	cost     func(digits int) marginal.Cost
	run      func(ctx context.Context, reports []*LawReport) error // which has a report for each value
}

// Run checks the request, and answers it for each value.
func (q Law) Run(ctx context.Context) ([]*LawReport, error) {
	numbers, err := q.numbers()
	if err := cmp.Or(err, q.settle()); err != nil {
		return nil, err
	}
	const defaultDigits = 30
	q.Digits = cmp.Or(q.Digits, defaultDigits)
	open := q.conditional
	if q.Indices != nil {
		open = q.marginal
	}
	indices, tasks, err := open(numbers)
	if err != nil {
		return nil, err
	}
	timed, computingShare := ctx, 1.0
	if q.Prove { // which takes far longer, and checks its own time
		timed, computingShare = limits.WithHours(ctx, math.Inf(1)), 0.1
	}
	shares, err := q.afford(timed, len(indices), tasks)
	if err != nil {
		return nil, err
	}
	reports := make([]*LawReport, len(indices))
	for i, index := range indices {
		reports[i] = &LawReport{
			Rows: q.Rows, Cols: q.Cols, Index: Index(index), Complex: q.isComplex(), Digits: q.Digits, End: numbers.radius,
			Points: make([]LawPoint, len(q.At)), Quantiles: make([]LawQuantile, len(q.Quantile)),
		}
	}
	if q.Prove {
		err = q.checkProvable(ctx, numbers, reports)
	}
	for i := 0; i < len(tasks) && err == nil; i++ {
		progress.Say(ctx, tasks[i].activity)
		err = tasks[i].run(progress.Scale(ctx, computingShare*shares[i]), reports)
	}
	for i := 0; i < len(reports) && err == nil && q.Prove; i++ {
		err = q.prove(progress.Scale(ctx, (1-computingShare)/float64(len(reports))), numbers, reports[i])
	}
	return reports, err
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
	if n.at, err = exactValues(fault.Flag("at"), q.At); err != nil {
		return n, err
	}
	if slices.ContainsFunc(n.at, func(s *big.Rat) bool { return s.Sign() < 0 }) {
		return n, fault.Invalidf("%v is negative, and a singular value is not", fault.Flag("at"))
	}
	if err := checkLength(fault.Flag("quantile"), q.Quantile); err != nil {
		return n, err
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

func (q Law) text(x *big.Float) string { return bigmath.Text(x, q.Digits) }
