package request

import (
	"cmp"
	"context"
	"math/big"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/marginal"
	"github.com/ballsample/ballsample/published"
	"github.com/ballsample/ballsample/study"
)

// Compare asks how far the shortcut Σ = I is from a uniform draw. The size is given in one of
// three ways: by Size, by Sizes, or by Paper, which stands for those of the paper's tables.
type Compare struct {
	Draws
	Sizes      []Size `json:"sizes"`
	Paper      bool   `json:"-"`
	Tolerance  Number `json:"tolerance"`
	Confidence Number `json:"confidence"`
}

// A CompareReport has a row for each size.
type CompareReport struct {
	Method     ball.Method  `json:"method"`
	Seed       uint64       `json:"seed,string"`
	Tolerance  float64      `json:"tolerance,omitempty"`
	Confidence float64      `json:"confidence,omitempty"`
	Rows       []CompareRow `json:"rows"`
}

// A CompareRow is the comparison at one size.
type CompareRow struct {
	*study.Comparison
	SmallestM *study.Threshold `json:"smallest_m,omitempty"`
	// Probability is the exact chance that the spectral error is within the tolerance.
	Probability *float64 `json:"probability,omitempty"`
	// RequiredM is the least m at which that chance reaches the confidence.
	RequiredM int `json:"required_m,omitempty"`

	// For the paper's sizes only.
	SigmaMeanExact []float64            `json:"sigma_mean_exact,omitempty"`
	SigmaSDExact   []float64            `json:"sigma_sd_exact,omitempty"`
	Paper          *published.Row       `json:"paper,omitempty"`
	Exponents      *published.Exponents `json:"exponents,omitempty"`

	Verdict string `json:"verdict"`
}

// A Comparer is a Compare that is ready to run.
type Comparer struct {
	Caveat  Caveat
	request Compare
	method  *method.Method

	radius, tolerance       float64
	exactRadius, confidence *big.Rat
	bound                   study.Tolerance // its Error is nil if there is no tolerance
}

// Open checks the request.
func (q Compare) Open() (c *Comparer, err error) {
	if err := q.settleSizes(); err != nil {
		return nil, err
	}
	c = &Comparer{request: q, bound: study.Tolerance{Complex: q.Field == "complex", Workers: q.Workers}}
	if c.method, err = method.Find(method.Compare, q.Method); err != nil {
		return nil, err
	}
	if c.method.Misleading {
		c.Caveat = CaveatOf(method.Compare, c.method.Name, q.Size)
	}
	if c.exactRadius, c.radius, err = q.Radius.radius(); err != nil {
		return nil, err
	}
	if c.confidence, err = q.Confidence.probability(fault.Flag("confidence")); err != nil {
		return nil, err
	}
	if q.Tolerance == "" {
		if c.confidence != nil {
			return nil, fault.Invalidf("%v needs %v, the error that is to hold with that chance",
				fault.Flag("confidence"), fault.Flag("tolerance"))
		}
		return c, nil
	}
	tolerance, rounded, err := q.Tolerance.share().positive(fault.Flag("tolerance"))
	if err != nil {
		return nil, err
	}
	c.tolerance = rounded
	c.bound.Error = tolerance.Quo(tolerance, c.exactRadius)
	return c, nil
}

func (q *Compare) settleSizes() error {
	ways := 0
	for _, used := range []bool{q.Size != Size{}, q.Sizes != nil, q.Paper} {
		if used {
			ways++
		}
	}
	switch {
	case ways != 1:
		return fault.Invalidf("give exactly one of %v (with %v), %v and %v",
			fault.Flag("n"), fault.Flag("m"), fault.Flag("sizes"), fault.Flag("paper"))
	case q.Paper && q.Field == "complex":
		return fault.Invalidf("the paper's tables are real only: for the complex ball give %v or %v",
			fault.Flag("n"), fault.Flag("sizes"))
	case q.Paper:
		q.Count = cmp.Or(q.Count, 1000)
		for _, row := range published.Tables() {
			q.Sizes = append(q.Sizes, Size{row.N, row.M})
		}
	case q.Sizes == nil:
		if err := q.Require(); err != nil {
			return err
		}
		q.Sizes = []Size{q.Size}
	}
	return requireAll(q.Sizes)
}

// Run draws from the seed.
func (c *Comparer) Run(ctx context.Context, seed uint64) (*CompareReport, error) {
	q := c.request
	report := &CompareReport{Method: ball.Method(c.method.Name), Seed: seed, Tolerance: c.tolerance}
	if c.confidence != nil {
		report.Confidence, _ = c.confidence.Float64()
	}
	ctx = progress.Scale(ctx, 1/float64(len(q.Sizes)))
	exact := progress.Scale(ctx, 0)
	if c.bound.Error != nil { // its three parts then take about as long as the draws
		ctx = progress.Scale(ctx, 0.25)
		exact = ctx
	}
	byRank := map[int]CompareRow{} // what depends only on the smaller side
	for i, size := range q.Sizes {
		progress.Say(ctx, "comparing at "+size.String())
		n := min(size.Rows, size.Cols)
		row, known := byRank[n]
		var err error
		if !known {
			if row, err = c.leastSizes(exact, n, seed); err != nil {
				return nil, err
			}
			byRank[n] = row
		}
		if row.Probability, err = c.probability(exact, size); err != nil {
			return nil, err
		}
		row.Comparison, err = study.Compare(ctx, study.CompareConfig{
			Rows:    size.Rows,
			Cols:    size.Cols,
			Complex: c.bound.Complex,
			Radius:  c.radius,
			Method:  report.Method,
			First:   q.First,
			Count:   q.Count,
			Seed:    seed,
			Workers: q.Workers,
		})
		if err == nil && q.Paper {
			err = c.addPaper(progress.Scale(ctx, 0), &row, &published.Tables()[i])
		}
		if err != nil {
			return nil, err
		}
		row.Verdict = c.verdict(row)
		report.Rows = append(report.Rows, row)
	}
	return report, nil
}

// leastSizes returns a row that has only the values of m from which the shortcut is good enough.
func (c *Comparer) leastSizes(ctx context.Context, n int, seed uint64) (row CompareRow, err error) {
	if c.bound.Error == nil {
		return row, nil
	}
	if c.confidence != nil {
		if row.RequiredM, err = c.bound.RequiredM(ctx, n, c.confidence); err != nil {
			return row, err
		}
	}
	smallestM := study.SmallestM
	if c.bound.Complex {
		smallestM = study.SmallestMComplex
	}
	threshold, err := smallestM(ctx, n, c.tolerance/c.radius, seed, c.request.Workers)
	row.SmallestM = &threshold
	return row, err
}

func (c *Comparer) probability(ctx context.Context, size Size) (*float64, error) {
	if c.bound.Error == nil {
		return nil, nil
	}
	probability, err := c.bound.Probability(ctx, size.Rows, size.Cols)
	return &probability, err
}

// addPaper adds the paper's printed values, and the exact ones.
func (c *Comparer) addPaper(ctx context.Context, row *CompareRow, printed *published.Row) error {
	row.Paper = printed
	if printed.N > 1 {
		row.Exponents = new(published.TableExponents(printed.N, printed.M))
	}
	ensemble := marginal.Config{Rows: printed.N, Cols: printed.M, Radius: c.exactRadius, Workers: c.request.Workers}
	all, err := marginal.AllMoments(ctx, ensemble, bigmath.Float64Digits)
	for _, moments := range all {
		mean, _ := moments.Mean.Float64()
		sd, _ := moments.SD.Float64()
		row.SigmaMeanExact = append(row.SigmaMeanExact, mean)
		row.SigmaSDExact = append(row.SigmaSDExact, sd)
	}
	return err
}
