package request

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/big"
	"strings"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/proof"
	"github.com/ballsample/ballsample/spectrum"
	"github.com/ballsample/ballsample/zrecursion"
)

// provable reports whether the prover knows a method's draws.
func provable(m *method.Method) bool { return m.Recursion || m.Name == string(ball.Jacobi) }

// checkProvable refuses a draw whose digits no proof covers.
func (r *Run) checkProvable() error {
	prove := fault.Flag("prove")
	switch {
	case !provable(r.method):
		return fault.Invalidf("%v does not cover the %s method: use %s",
			prove, r.method.Name, fault.OneOf(method.Names(method.Sigma, provable)))
	case r.job.Prec > 0:
		return fault.Invalidf("%v studies rounding errors, and %v rules them out: give %v in its place",
			fault.Flag("prec"), prove, fault.Flag("digits"))
	case r.job.Digits == 0:
		return fault.Invalidf("%v needs %v, the number of digits to prove", prove, fault.Flag("digits"))
	}
	return nil
}

// affordProof returns the cost of proving one draw of a job. The uniforms do not change the estimate.
func affordProof(ctx context.Context, job method.Job) (cost method.Cost, err error) {
	cost.Nanos, cost.Bytes, err = toProve(job, spectrum.Request{Given: job.Given}, 1).Afford(ctx, job.Digits)
	return cost, err
}

// toProve names a draw to the prover.
func toProve(job method.Job, draw spectrum.Request, workers int) proof.Draw {
	m, _ := job.Choose() // which has succeeded before
	return proof.Draw{
		Jacobi: m.Name == string(ball.Jacobi), Rows: job.Rows, Cols: job.Cols, Complex: job.Complex, Radius: job.Radius,
		Seed: job.Seed, Name: job.Name, Top: job.Top, Gap: job.Gap,
		Number: draw.Draw, Given: draw.Given, Uniforms: draw.Uniforms, Workers: workers,
	}
}

// proved returns the text of a draw, once it is proved.
func (r *Run) proved(ctx context.Context, d proof.Draw, sample proof.Sample) ([]string, error) {
	progress.Say(ctx, "drawing and proving")
	texts, err := proof.Sigma(ctx, d, r.job.Digits, sample)
	if !errors.Is(err, proof.ErrWrong) {
		return texts, err
	}
	c := commandOf("sigma", Size{d.Rows, d.Cols}, d.Radius, r.job.Digits)
	c.add("--method", r.method.Name)
	if d.Complex {
		c.add("--field complex")
	}
	if d.Gap {
		c.add("--gap")
	}
	if d.Top > 0 {
		c.add("--top", d.Top)
	}
	c.addList("--given", d.Given)
	c.addList("--uniforms", d.Uniforms)
	if d.Uniforms == nil {
		c.add("--seed", d.Seed, "--first", d.Number)
	}
	if d.Name != "" {
		c.add("--name", "'"+strings.ReplaceAll(d.Name, "'", `'\''`)+"'")
	}
	return nil, c.bug(err)
}

// toProve names the law to the prover.
func (q Law) toProve(numbers lawNumbers, r *LawReport) proof.Law {
	law := proof.Law{
		Rows: q.Rows, Cols: q.Cols, Radius: numbers.radius, Complex: r.Complex, Given: numbers.given, Workers: q.Workers,
	}
	if q.Indices != nil {
		law.Index = int(r.Index)
	}
	return law
}

// checkProvable refuses a law that no proof covers, or whose proof would take too long.
func (q Law) checkProvable(ctx context.Context, numbers lawNumbers, reports []*LawReport) error {
	if q.Mean {
		return fault.Invalidf("%v covers points and quantiles, but a mean is an integral that it cannot bound: "+
			"ask for %v in a run of its own", fault.Flag("prove"), fault.Flag("mean"))
	}
	polynomial := q.Indices == nil && min(q.Rows, q.Cols) <= zrecursion.MaxRank
	if q.Curve && !polynomial && len(numbers.at)+len(numbers.quantile) == 0 {
		return fault.Invalidf("%v covers printed numbers, and not a plot: give %v too", fault.Flag("prove"), fault.Flag("at"))
	}
	claims := len(reports) * (len(numbers.at) + len(numbers.quantile))
	return q.toProve(numbers, reports[len(reports)/2]).CheckCost(ctx, claims, q.Digits, polynomial)
}

// prove proves every number of a report.
func (q Law) prove(ctx context.Context, numbers lawNumbers, r *LawReport) error {
	progress.Say(ctx, "proving")
	law := q.toProve(numbers, r)
	var claims []func(ctx context.Context) error
	if r.Upper != "" {
		upper := append([]*big.Rat{numbers.radius}, numbers.given...)[len(numbers.given)]
		claims = append(claims, func(ctx context.Context) error {
			polynomial := proof.Polynomial{Exponent: r.Exponent, Coefficients: r.Coefficients}
			if r.DigitsLost != nil {
				polynomial.DigitsLost = *r.DigitsLost
			}
			return cmp.Or(proof.Exact(upper, r.Upper), law.Polynomial(ctx, polynomial))
		})
	}
	for i, p := range r.Points {
		claims = append(claims, func(ctx context.Context) error {
			point := proof.Point{CDF: p.CDF, Survival: p.Survival, Density: p.PDF}
			return cmp.Or(proof.Exact(numbers.at[i], p.At), law.At(ctx, numbers.at[i], point))
		})
	}
	for i, p := range r.Quantiles {
		claims = append(claims, func(ctx context.Context) error {
			return cmp.Or(proof.Exact(numbers.quantile[i], p.Probability), law.Quantile(ctx, numbers.quantile[i], p.Quantile))
		})
	}
	for _, claim := range claims {
		err := claim(progress.Scale(ctx, 1/float64(len(claims))))
		if errors.Is(err, proof.ErrWrong) {
			return q.command(numbers, r).bug(err)
		}
		if err != nil {
			return err
		}
	}
	r.Proved = true
	return nil
}

func (q Law) command(numbers lawNumbers, r *LawReport) *command {
	c := commandOf("law", q.Size, numbers.radius, r.Digits)
	if q.Indices != nil {
		c.add("--index", r.Index)
	}
	if r.Complex {
		c.add("--field complex")
	}
	c.addList("--given", numbers.given)
	c.addList("--at", numbers.at)
	c.addList("--quantile", numbers.quantile)
	return c
}

// A command repeats a job, whether that came from flags, from files or from Python.
type command []any

func commandOf(name string, size Size, radius *big.Rat, digits int) *command {
	return &command{"ballsample", name, "-n", size.Rows, "-m", size.Cols, "--radius", radius.RatString(),
		"--digits", digits, "--prove"}
}

func (c *command) add(words ...any) { *c = append(*c, words...) }

func (c *command) addList(flag string, values []*big.Rat) {
	var texts []string
	for _, value := range values {
		texts = append(texts, value.RatString())
	}
	if texts != nil {
		c.add(flag, strings.Join(texts, ","))
	}
}

// bug reports a result that the prover has refuted.
func (c *command) bug(refutation error) error {
	return fmt.Errorf("the proof shows that %w. This is a bug in ballsample: please report it, with the command: %s",
		refutation, strings.TrimSpace(fmt.Sprintln(*c...)))
}
