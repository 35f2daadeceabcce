package marginal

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

	"github.com/ballsample/ballsample/internal/sys/parallel"
)

// A logitPoint is y = ln(CDF/survival) at some z, and dy/dz. They give all else with no cancellation.
type logitPoint struct{ z, y, slope float64 }

// logDensity returns the logarithm of the density by z.
func (p logitPoint) logDensity() float64 {
	return logSigmoid(p.y) + logSigmoid(-p.y) + math.Log(p.slope)
}

// continued returns the point at z, if y went on in a straight line.
func (p logitPoint) continued(z float64) logitPoint {
	return logitPoint{z, p.y + p.slope*(z-p.z), p.slope}
}

// A table holds y as polynomials on consecutive pieces. It grows outwards from z = 0 as it is asked, and
// always by the same pieces, so that no value depends on what was asked before.
type table struct {
	exact   func(ctx context.Context, z float64) (logitPoint, error)
	workers int
	growing sync.Mutex
	pieces  atomic.Pointer[[]*piece] // by rising z
}

// farthest is the |y| beyond which the smaller tail underflows a float64, and the table ends.
const farthest = 750

// cover returns pieces that reach as far as enough asks on each side: it gets an end, and the direction outwards.
func (t *table) cover(ctx context.Context, enough func(end logitPoint, side float64) bool) ([]*piece, error) {
	short := func() (pieces []*piece, end logitPoint, side float64) {
		if known := t.pieces.Load(); known != nil {
			pieces = *known
		}
		switch {
		case pieces == nil:
			return nil, end, 1
		case !enough(pieces[0].low, -1) && pieces[0].low.y > -farthest:
			return pieces, pieces[0].low, -1
		case !enough(pieces[len(pieces)-1].high, 1) && pieces[len(pieces)-1].high.y < farthest:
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
func (t *table) next(ctx context.Context, first bool, end logitPoint, side float64) (_ []*piece, err error) {
	const firstRise, growth = 3, 2
	if first {
		if end, err = t.exact(ctx, 0); err != nil {
			return nil, err
		}
		reach := min(firstRise/end.slope, 1.5)
		return t.fit(ctx, -reach, reach, 0)
	}
	rise := min(growth*math.Abs(end.y)+firstRise, 1.1*farthest-side*end.y)
	other := end.z + side*min(rise/end.slope, growth*math.Abs(end.z))
	return t.fit(ctx, min(end.z, other), max(end.z, other), 0)
}

// A piece is a sum of Chebyshev polynomials that has the exact value and slope at each of its nodes.
type piece struct {
	low, high    logitPoint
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
func (t *table) fit(ctx context.Context, low, high float64, depth int) ([]*piece, error) {
	const mostDepth, tolerance = 8, 5e-11
	middle, half := (low+high)/2, (high-low)/2
	data := make([]float64, 2*pieceNodes)
	err := parallel.Try(ctx, t.workers, pieceNodes, func(ctx context.Context, _, k int) error {
		point, err := t.exact(ctx, middle+half*pieceNode(k))
		data[2*k], data[2*k+1] = point.y, point.slope*half
		return err
	})
	p := &piece{low: logitPoint{z: low}, high: logitPoint{z: high}, coefficients: make([]float64, len(data))}
	if err == nil {
		err = hermite().SolveVecTo(mat.NewVecDense(len(data), p.coefficients), false, mat.NewVecDense(len(data), data))
	}
	if err != nil {
		return nil, err
	}
	p.low, p.high = p.at(low), p.at(high)
	// A polynomial's slope is up to its degree squared times its size.
	left := floats.Norm(p.coefficients[len(data)-2:], math.Inf(1))
	if left*float64(len(data)*len(data)) <= tolerance*min(half*p.low.slope, half*p.high.slope, 200) {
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

func (p *piece) at(z float64) logitPoint {
	middle, half := (p.low.z+p.high.z)/2, (p.high.z-p.low.z)/2
	y, slope := clenshaw(p.coefficients, (z-middle)/half)
	return logitPoint{z, y, slope / half}
}

// at returns the point at z. If y passes least or most on the way there, it may return an end of the table instead.
func (t *table) at(ctx context.Context, z, least, most float64) (logitPoint, error) {
	pieces, err := t.cover(ctx, func(end logitPoint, side float64) bool {
		return side*end.z >= side*z || side < 0 && end.y < least || side > 0 && end.y > most
	})
	if err != nil {
		return logitPoint{}, err
	}
	p := pieces[sort.Search(len(pieces)-1, func(i int) bool { return pieces[i].high.z >= z })]
	return p.at(min(max(z, p.low.z), p.high.z)), nil
}

// holding returns the piece in which a y of at most farthest lies.
func (t *table) holding(ctx context.Context, y float64) (*piece, error) {
	pieces, err := t.cover(ctx, func(end logitPoint, side float64) bool { return side*end.y >= side*y })
	if err != nil {
		return nil, err
	}
	return pieces[sort.Search(len(pieces)-1, func(i int) bool { return pieces[i].high.y >= y })], nil
}
