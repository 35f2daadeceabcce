// Package table holds a law on an interval in float64s, for many points, and integrates functions against it.
//
// It works with y, the logit of the CDF, as a function of z, the shifted logit of the point (axis.go). That curve is
// smooth and ends in straight lines, so a few polynomials hold both tails to full relative accuracy (table.go).
// An integral is adaptive (quadrature.go), by the rule of Clenshaw and Curtis (cell.go), and keeps its sums as
// logarithms (estimate.go). A caller's function is known only at float64s, and is extrapolated between them
// (sampled.go).
package table

import (
	"context"
	"errors"
	"math"
	"slices"
	"sort"
	"sync"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/inversion"
)

// A Point is y = ln(CDF/survival) at some z, and dy/dz. They give all else with no cancellation.
type Point struct{ Z, Y, Slope float64 }

// LogDensity returns the logarithm of the density by z.
func (p Point) LogDensity() float64 {
	return LogSigmoid(p.Y) + LogSigmoid(-p.Y) + math.Log(p.Slope)
}

// continued returns the point at z, if y went on in a straight line.
func (p Point) continued(z float64) Point {
	return Point{z, p.Y + p.Slope*(z-p.Z), p.Slope}
}

// A Table holds y as polynomials on consecutive pieces. It grows outwards from z = 0 as it is asked, and
// always by the same pieces, so that no value depends on what was asked before.
type Table struct {
	Axis
	Exact func(ctx context.Context, z float64) (Point, error)
	// Ripples counts the oscillations of the density, as that of a value picked at random has one for each value.
	// Such a law is not interpolated, since its exact points are quick.
	Ripples int
	Degree  int64 // of the CDF, as a polynomial in s
	Workers int

	growing sync.Mutex
	pieces  atomic.Pointer[[]*piece] // by rising z

	keptMu sync.Mutex
	kept   map[float64]Point // the exact points of integrals, since the next one mostly needs the same
}

// Farthest is the |y| beyond which the smaller tail underflows a float64, and the table ends.
const Farthest = 750

// cover extends the table until enough accepts both its ends, and returns its pieces. The side is −1 for the lower
// end and 1 for the upper.
func (t *Table) cover(ctx context.Context, enough func(end Point, side float64) bool) ([]*piece, error) {
	short := func() (pieces []*piece, end Point, side float64) {
		if known := t.pieces.Load(); known != nil {
			pieces = *known
		}
		switch {
		case pieces == nil:
			return nil, end, 1
		case !enough(pieces[0].low, -1) && pieces[0].low.Y > -Farthest:
			return pieces, pieces[0].low, -1
		case !enough(pieces[len(pieces)-1].high, 1) && pieces[len(pieces)-1].high.Y < Farthest:
			return pieces, pieces[len(pieces)-1].high, 1
		}
		return pieces, end, 0
	}
	if pieces, _, side := short(); side == 0 {
		return pieces, nil
	}
	t.growing.Lock()
	defer t.growing.Unlock()
	for {
		pieces, end, side := short()
		if side == 0 {
			return pieces, nil
		}
		added, err := t.next(ctx, pieces == nil, end, side)
		if err != nil {
			return nil, err
		}
		if side < 0 {
			pieces, added = added, pieces
		}
		t.pieces.Store(new(slices.Concat(pieces, added)))
	}
}

// next fits the first pieces, or those beyond an end. Each takes |y| to a few times what it was.
func (t *Table) next(ctx context.Context, first bool, end Point, side float64) (_ []*piece, err error) {
	const firstRise, growth = 3, 2
	if first {
		if end, err = t.Exact(ctx, 0); err != nil {
			return nil, err
		}
		reach := min(firstRise/end.Slope, 1.5)
		return t.fit(ctx, -reach, reach, 0)
	}
	rise := min(growth*math.Abs(end.Y)+firstRise, 1.1*Farthest-side*end.Y)
	other := end.Z + side*min(rise/end.Slope, growth*math.Abs(end.Z))
	return t.fit(ctx, min(end.Z, other), max(end.Z, other), 0)
}

// A piece is a sum of Chebyshev polynomials that has the exact value and slope at each of its nodes.
type piece struct {
	low, high    Point
	coefficients []float64
}

const pieceNodes = 15

func pieceNode(k int) float64 { return math.Cos(math.Pi * (float64(k) + 0.5) / pieceNodes) }

// hermite factors the matrix that takes coefficients to the values and slopes at the nodes.
var hermite = sync.OnceValue(func() *mat.LU {
	const order = 2 * pieceNodes
	conditions := mat.NewDense(order, order, nil)
	for j := range order {
		single := make([]float64, order)
		single[j] = 1
		for k := range pieceNodes {
			value, slope := clenshaw(single, pieceNode(k))
			conditions.Set(2*k, j, value)
			conditions.Set(2*k+1, j, slope)
		}
	}
	var lu mat.LU
	lu.Factorize(conditions)
	return &lu
})

// clenshaw returns a sum of Chebyshev polynomials, and its derivative.
func clenshaw(c []float64, x float64) (value, slope float64) {
	var b1, b2, d1, d2 float64
	for j := len(c) - 1; j > 0; j-- {
		b1, b2, d1, d2 = c[j]+2*x*b1-b2, b1, 2*b1+2*x*d1-d2, d1
	}
	return c[0] + x*b1 - b2, b1 + x*d1 - d2
}

var errRough = errors.New("the law is too rough to interpolate")

// fit returns one piece for an interval or, if its last coefficients are not negligible, those of its halves.
func (t *Table) fit(ctx context.Context, low, high float64, depth int) ([]*piece, error) {
	const mostDepth, tolerance = 8, 5e-11
	middle, half := (low+high)/2, (high-low)/2
	data := make([]float64, 2*pieceNodes)
	err := parallel.Try(ctx, t.Workers, pieceNodes, func(ctx context.Context, _, k int) error {
		point, err := t.Exact(ctx, middle+half*pieceNode(k))
		data[2*k], data[2*k+1] = point.Y, point.Slope*half
		return err
	})
	p := &piece{low: Point{Z: low}, high: Point{Z: high}, coefficients: make([]float64, len(data))}
	if err == nil {
		err = hermite().SolveVecTo(mat.NewVecDense(len(data), p.coefficients), false, mat.NewVecDense(len(data), data))
	}
	if err != nil {
		return nil, err
	}
	p.low, p.high = p.at(low), p.at(high)
	// A polynomial's slope is up to its degree squared times its size.
	left := floats.Norm(p.coefficients[len(data)-2:], math.Inf(1))
	if left*float64(len(data)*len(data)) <= tolerance*min(half*p.low.Slope, half*p.high.Slope, 200) {
		return []*piece{p}, nil
	}
	if depth == mostDepth {
		return nil, errRough
	}
	lower, err := t.fit(ctx, low, middle, depth+1)
	if err != nil {
		return nil, err
	}
	upper, err := t.fit(ctx, middle, high, depth+1)
	return append(lower, upper...), err
}

func (p *piece) at(z float64) Point {
	middle, half := (p.low.Z+p.high.Z)/2, (p.high.Z-p.low.Z)/2
	y, slope := clenshaw(p.coefficients, (z-middle)/half)
	return Point{z, y, slope / half}
}

// Near returns the point at z. If y passes least or most on the way there, it may return an end of the table instead.
func (t *Table) Near(ctx context.Context, z, least, most float64) (Point, error) {
	if t.Ripples > 0 {
		return t.Exact(ctx, z)
	}
	pieces, err := t.cover(ctx, func(end Point, side float64) bool {
		return side*end.Z >= side*z || side < 0 && end.Y < least || side > 0 && end.Y > most
	})
	if err != nil {
		return Point{}, err
	}
	p := pieces[sort.Search(len(pieces)-1, func(i int) bool { return pieces[i].high.Z >= z })]
	return p.at(min(max(z, p.low.Z), p.high.Z)), nil
}

// anywhere returns the point at z, however far into a tail that lies.
func (t *Table) anywhere(ctx context.Context, z float64) (point Point, err error) {
	// Closer to an end than this logit, a tail is a whole power of the distance, to the last bit.
	straight := 40 + math.Log(float64(t.Degree))
	within := min(max(z, -straight-t.logit(0)), straight-t.logit(0))
	if t.Ripples == 0 {
		point, err = t.Near(ctx, within, -Farthest, Farthest)
	}
	if t.Ripples > 0 || err == nil && point.Z != within {
		point, err = t.keptExact(ctx, within)
	}
	if within != z {
		point.Slope = math.Round(point.Slope)
	}
	return point.continued(z), err
}

func (t *Table) keptExact(ctx context.Context, z float64) (Point, error) {
	// An integral that needs one exact point needs about usualPoints, which the limit on time must count.
	const mostKept, usualPoints = 1 << 19, 500
	t.keptMu.Lock()
	point, known := t.kept[z]
	t.keptMu.Unlock()
	if known {
		return point, nil
	}
	point, err := t.Exact(ziv.Repeated(ctx, usualPoints), z)
	if err != nil {
		return point, err
	}
	t.keptMu.Lock()
	defer t.keptMu.Unlock()
	if t.kept == nil || len(t.kept) == mostKept {
		t.kept = map[float64]Point{}
	}
	t.kept[z] = point
	return point, nil
}

// Inverse returns the s at which the logit of the CDF is y.
func (t *Table) Inverse(ctx context.Context, y float64) (float64, error) {
	const tolerance = 1e-7 // the step after one this small leaves about 45 good bits
	if math.IsNaN(y) || math.IsInf(y, 0) {
		return min(max(y, t.low), t.high), nil
	}
	search := inversion.Search{Low: math.Inf(-1), High: math.Inf(1), Tolerance: tolerance}
	if t.Ripples > 0 {
		search.Miss = func(z float64) (miss, slope float64, err error) {
			point, err := t.Exact(ctx, z)
			return point.Y - y, point.Slope, err
		}
		// A whole step could land far beyond a steep tail.
		search.Reach = func(z, _ float64) float64 { return max(1, math.Abs(z)) }
	} else {
		pieces, err := t.cover(ctx, func(end Point, side float64) bool { return side*end.Y >= side*y })
		if err != nil {
			return 0, err
		}
		p := pieces[sort.Search(len(pieces)-1, func(i int) bool { return pieces[i].high.Y >= y })]
		margin := (p.high.Z - p.low.Z) / 1e4 // for a y at its very end
		search.Low, search.High = p.low.Z-margin, p.high.Z+margin
		search.Miss = func(z float64) (miss, slope float64, _ error) {
			point := p.at(z)
			return point.Y - y, point.Slope, nil
		}
	}
	z, err := search.From(ctx, 0)
	return t.at(z), err
}
