package inspect

import (
	"context"
	"math"
	"math/cmplx"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/internal/num/sets"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/study"
)

// A glimpse is the first few matrices of a sample, in units of the radius.
type glimpse struct {
	count, rows, cols int
	isComplex         bool
	entries           []complex128
}

func (q Request) glimpse(reading array.Reading) (*glimpse, error) {
	g := &glimpse{count: firstFew(reading), rows: reading.Rows, cols: reading.Cols, isComplex: reading.Array.Complex}
	data, err := reading.Matrices(g.count)
	if err != nil {
		return nil, err
	}
	if err := limits.Memory(32 * float64(g.count*g.rows*g.cols)); err != nil {
		return nil, err
	}
	for parts := range slices.Chunk(data, reading.Array.Parts()) {
		entry := complex(parts[0]/q.Radius, 0)
		if g.isComplex {
			entry += complex(0, parts[1]/q.Radius)
		}
		g.entries = append(g.entries, entry)
	}
	return g, nil
}

func (g *glimpse) at(draw, i, j int) complex128 { return g.entries[(draw*g.rows+i)*g.cols+j] }

// otherBall returns the flags for a ball on which a rejected sample passes, if there is one.
func (q Request) otherBall(ctx context.Context, rejection *study.CheckReport, reading array.Reading) fault.Message {
	g, err := q.glimpse(reading)
	if err != nil {
		return fault.Message{}
	}
	other := q
	other.Norm, other.Blocks = "", q.likelyBlocks(ctx, g)
	var names []string
	for _, b := range other.Blocks {
		names = append(names, b.String())
	}
	blocks := strings.Join(names, ",")
	if blocks != "" && blocks != rejection.Blocks && other.passes(ctx, reading) {
		return fault.Textf("%v", fault.Flag("blocks").Set(blocks))
	}

	other.Blocks = nil
	norms := g.likelyNorms()
	if rejection.Norm != "" || rejection.Blocks != "" {
		norms = append([]ball.Norm{ball.Spectral}, norms...)
	}
	for _, other.Norm = range norms {
		if other.Norm == rejection.Norm || !other.passes(ctx, reading) {
			continue
		}
		if rejection.Blocks != "" {
			return fault.Textf("%v in place of %v", fault.Flag("norm").Set(other.Norm), fault.Flag("blocks"))
		}
		return fault.Textf("%v", fault.Flag("norm").Set(other.Norm))
	}
	return fault.Message{}
}

// likelyNorms lists the norms in which the largest of the matrices is about 1, as it is for uniform ones.
func (g *glimpse) likelyNorms() (likely []ball.Norm) {
	moduli := make([]float64, len(g.entries))
	for k, entry := range g.entries {
		moduli[k] = cmplx.Abs(entry)
	}
	candidates := []sets.Norm{
		{P: 2}, {P: 1}, {P: math.Inf(1)}, {P: 1, Over: sets.EachColumn}, {P: 1, Over: sets.EachRow},
	}
	p := g.exponentAtOne(moduli)
	for digits := 1; digits <= 4 && p > 0; digits++ {
		candidates = append(candidates, sets.Norm{P: roundTo(digits, p)})
	}
	tolerance := 0.02 + 20/float64(len(moduli)) // for rounding, and for chance
	for _, norm := range candidates {
		name := ball.Norm(norm.String())
		if math.Abs(g.largest(norm, moduli)-1) < tolerance && !slices.Contains(likely, name) {
			likely = append(likely, name)
		}
	}
	return likely
}

func roundTo(digits int, x float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64) // which reads its own output
	return rounded
}

// largest returns the largest norm among the matrices.
func (g *glimpse) largest(norm sets.Norm, moduli []float64) (largest float64) {
	if norm.Over != sets.EachColumn {
		length := g.rows * g.cols
		if norm.Over == sets.EachRow {
			length = g.cols
		}
		for line := range slices.Chunk(moduli, length) {
			largest = max(largest, norm.Of(line))
		}
		return largest
	}
	for matrix := range slices.Chunk(moduli, g.rows*g.cols) {
		sums := make([]float64, g.cols)
		for row := range slices.Chunk(matrix, g.cols) {
			floats.Add(sums, row)
		}
		largest = max(largest, floats.Max(sums))
	}
	return largest
}

// exponentAtOne returns the p at which the largest entrywise norm is 1, or 0 if there is none up to 100.
func (g *glimpse) exponentAtOne(moduli []float64) float64 {
	const steps = 16
	excess := func(inverse float64) float64 { return math.Log(g.largest(sets.Norm{P: 1 / inverse}, moduli)) }
	// The logarithm of the norm is convex in 1/p and nearly straight, so secants converge from the right.
	x0, x1 := 1.0, 0.9
	y0, y1 := excess(x0), excess(x1)
	for range steps {
		if !(y0 > y1) || x1 < 0.01 || x1 > 1 {
			return 0
		}
		if math.Abs(y1) < 1e-6 {
			return 1 / x1
		}
		next := x1 - y1*(x1-x0)/(y1-y0)
		if y1 > 0 {
			x0, y0 = x1, y1
		}
		x1, y1 = next, excess(max(next, 0.005))
	}
	return 0
}
