package request

import (
	"context"
	"math/big"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/published"
	"github.com/ballsample/ballsample/study"
)

// Compare asks how far the shortcut Σ = I is from a uniform draw. The size is given in one of
// three ways: by Size, by Sizes, or by Paper, which stands for those of the paper's tables.
type Compare struct {
	Draws
	Sizes      []Size `json:"sizes"`
	Paper      bool   `json:"paper"`
	Prec       int    `json:"prec"`
	Tolerance  Number `json:"tolerance"`
	Confidence Number `json:"confidence"`
}

// A CompareReport has a row for each size.
type CompareReport struct {
	Method     ball.Method  `json:"method"`
	Seed       uint64       `json:"seed,string"`
	Prec       int          `json:"prec,omitempty"`
	Tolerance  float64      `json:"tolerance,omitempty"`
	Confidence float64      `json:"confidence,omitempty"`
	Rows       []CompareRow `json:"rows"`
}

// A CompareRow is the comparison at one size.
type CompareRow struct {
	*study.Comparison
	SmallestM *Threshold `json:"smallest_m,omitempty"`
	// Probability is the exact chance that the spectral error is within the tolerance.
	Probability *float64 `json:"probability,omitempty"`
	// RequiredM is the least m at which that chance reaches the confidence.
	RequiredM int `json:"required_m,omitempty"`

	// For the paper's sizes only.
	Paper     *published.Row       `json:"paper,omitempty"`
	Exponents *published.Exponents `json:"exponents,omitempty"`

	Verdict string `json:"verdict"`
}

// A Threshold is the least m at which the mean spectral error is within the tolerance.
type Threshold struct {
	M      int `json:"m"`
	Margin int `json:"margin"` // always 0, since M is exact
}

// A Comparer is a Compare that is ready to run.
type Comparer struct {
	Caveat  Caveat
	request Compare
	method  *method.Method

	radius, tolerance float64
	confidence        *big.Rat
	bound             study.Tolerance // its Error is nil if there is no tolerance
}

// Open checks the request.
func (q Compare) Open() (c *Comparer, err error) {
	if err := q.settleSizes(); err != nil {
		return nil, err
	}
	c = &Comparer{request: q, bound: study.Tolerance{Complex: q.isComplex(), Workers: q.Workers}}
	if c.method, err = method.Find(method.Compare, q.Method); err != nil {
		return nil, err
	}
	if c.method.Misleading {
		c.Caveat = CaveatOf(method.Compare, c.method.Name, q.Size)
	}
	var exactRadius *big.Rat
	if exactRadius, c.radius, err = q.Radius.radius(); err != nil {
		return nil, err
	}
	if q.Paper && c.radius != 1 {
		return nil, fault.Invalidf("the paper's tables are for the radius 1: leave out %v", fault.Flag("radius"))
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
	tolerance, _, err := q.Tolerance.share().positive(fault.Flag("tolerance"))
	if err != nil {
		return nil, err
	}
	if isPercentage := q.Tolerance.share() != q.Tolerance; isPercentage {
		tolerance.Mul(tolerance, exactRadius)
	}
	c.tolerance, _ = tolerance.Float64()
	c.bound.Error = tolerance.Quo(tolerance, exactRadius)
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
	case q.Paper && q.isComplex():
		return fault.Invalidf("the paper's tables are real only: for the complex ball give %v or %v",
			fault.Flag("n"), fault.Flag("sizes"))
	case q.Paper:
		for _, row := range published.Tables() {
			q.Sizes = append(q.Sizes, Size{row.N, row.M})
		}
	case q.Sizes == nil:
		if err := q.settle(); err != nil {
			return err
		}
		q.Sizes = []Size{q.Size}
	}
	return settleAll(q.Sizes)
}

// config describes the draws at one size.
func (c *Comparer) config(size Size, seed uint64) study.CompareConfig {
	q := c.request
	config := study.CompareConfig{
		Rows: size.Rows, Cols: size.Cols, Complex: c.bound.Complex, Radius: c.radius,
		Method: ball.Method(c.method.Name), Prec: q.Prec, First: q.First, Count: q.Count, Seed: seed, Workers: q.Workers,
	}
	// The paper made 1000 draws. In big floats even 200 would take hours, so there each size gets as many as are quick.
	if q.Paper && q.Count == 0 && q.Prec == 0 {
		if config.Count = 1000; config.Method == study.Published {
			config.Count = 200
		}
	}
	return config
}

// Run draws from the seed.
func (c *Comparer) Run(ctx context.Context, seed uint64) (_ *CompareReport, err error) {
	q := c.request
	report := &CompareReport{Method: ball.Method(c.method.Name), Prec: q.Prec, Seed: seed, Tolerance: c.tolerance}
	if c.confidence != nil {
		report.Confidence, _ = c.confidence.Float64()
	}
	nanos := make([]float64, len(q.Sizes))
	for i, size := range q.Sizes { // so that none is refused after the work for another
		if nanos[i], err = c.config(size, seed).Afford(ctx); err != nil {
			return nil, err
		}
	}
	total := floats.Sum(nanos)
	byRank := map[int]CompareRow{}
	for i, size := range q.Sizes {
		ctx := progress.Scale(ctx, nanos[i]/total)
		progress.Say(ctx, "comparing at "+size.String())
		var row CompareRow
		if c.bound.Error != nil {
			ctx = progress.Scale(ctx, 0.25) // each of the three exact results takes about as long as the draws
			if row, err = c.exactResults(ctx, size, byRank); err != nil {
				return nil, err
			}
		}
		if row.Comparison, err = study.Compare(ctx, c.config(size, seed)); err != nil {
			return nil, err
		}
		if q.Paper {
			if row.Paper = &published.Tables()[i]; min(size.Rows, size.Cols) > 1 {
				row.Exponents = new(published.TableExponents(size.Rows, size.Cols))
			}
		}
		row.Verdict = c.verdict(row)
		report.Rows = append(report.Rows, row)
	}
	return report, nil
}

// exactResults returns a row with only what the tolerance asks for. The least values of m depend on the
// smaller side alone, so byRank keeps them for the next size.
func (c *Comparer) exactResults(ctx context.Context, size Size, byRank map[int]CompareRow) (_ CompareRow, err error) {
	n := min(size.Rows, size.Cols)
	row, known := byRank[n]
	if !known {
		if c.confidence != nil {
			if row.RequiredM, err = c.bound.RequiredM(ctx, n, c.confidence); err != nil {
				return row, err
			}
		}
		row.SmallestM = new(Threshold)
		if row.SmallestM.M, err = c.bound.SmallestM(ctx, n); err != nil {
			return row, err
		}
		byRank[n] = row
	}
	probability, err := c.bound.Probability(ctx, size.Rows, size.Cols)
	row.Probability = &probability
	return row, err
}
