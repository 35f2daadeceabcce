package fredholm

import (
	"cmp"
	"math/big"
	"runtime"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/sliced"
)

// A frame is a basis of functions with the kernel's matrix in it: the whole basis, or a panel's.
type frame interface {
	// narrow sets the kernel of a panel within the frame, from its nodes, which it may overwrite. It returns the
	// function that takes that panel's M into the frame's own kernel.
	narrow(kernel *sliced.Matrix, nodes []*big.Float) (update func(m *sliced.Matrix))
}

// A panel is the frame of the Chebyshev polynomials on an interval. It collects its updates in M,
// and Z carries each back to the kernel that the panel began with.
type panel struct {
	*run
	interval
	kernel, z, m *sliced.Matrix
}

func (p *panel) narrow(kernel *sliced.Matrix, nodes []*big.Float) func(m *sliced.Matrix) {
	for i, s := range nodes {
		nodes[i] = p.place(s)
	}
	k, _ := p.kernel.Dims()
	c := p.coefficients(p.values(k, nodes...))
	y := p.Mul(p.kernel, c)
	p.MulAddSkew(kernel, 1, c.T(), y)
	return func(m *sliced.Matrix) {
		w := p.Mul(p.z, c)
		wm := p.Mul(w, m)
		p.MulAddSkew(p.m, 1, wm, w.T())
		p.MulAdd(p.z, 1, wm, y.T())
		p.MulAddSkew(p.kernel, 1, p.Mul(y, m), y.T())
	}
}

// wholeBasis is the frame of the functions Gⱼ.
type wholeBasis struct {
	*run
	first int            // the functions before it have become negligible, for good
	b     *sliced.Matrix // nil while it is still the start, sign(k − j)
}

// order is the number of functions that matter, the constant of an odd n included.
func (w *wholeBasis) order() int { return w.N + w.N%2 - w.first }

func (w *wholeBasis) narrow(kernel *sliced.Matrix, nodes []*big.Float) func(m *sliced.Matrix) {
	w.dropNegligible()
	values := w.Zeros(w.order(), len(nodes))
	w.Fill(values, w.walk(nodes), w.first)
	c := w.coefficients(values)
	var y *sliced.Matrix
	if w.b == nil {
		y = w.timesStart(c)
	} else {
		y = w.Mul(w.b, c)
	}
	w.MulAddSkew(kernel, 1, c.T(), y)
	return func(m *sliced.Matrix) { w.update(y, m) }
}

func (w *wholeBasis) dropNegligible() {
	const marginBits = 16 // for the sum of the functions that are dropped, and for the looseness of their bound
	top, _ := w.last().Float64()
	negligible := w.spacing.negligible(top, w.Prec+marginBits)
	if dropped := negligible - negligible%sliced.Lanes - w.first; dropped > 0 { // so that B stays writable
		w.first += dropped
		if w.b != nil {
			w.b = w.b.Block(dropped, dropped, w.order(), w.order())
		}
	}
}

// collectedBytes is the size of B from which a run collects its own garbage, which would else grow as large as B.
const collectedBytes = 1e8

// update adds Y·M·Yᵀ to B.
func (w *wholeBasis) update(y, m *sliced.Matrix) {
	if w.matrixBytes(w.Prec) > collectedBytes {
		runtime.GC()
	}
	if w.b == nil {
		w.b = w.Lasting(w.order(), w.order())
		w.SetIntegers(w.b, func(j, k int) int { return cmp.Compare(k, j) })
	}
	w.MulAddSkew(w.b, 1, w.Mul(y, m), y.T())
}

// leadingBasis is wholeBasis for a draw whose values all lie on its first panel. B is then only ever the
// start, so the functions can pass through in bands, and nothing of their length n is held.
type leadingBasis struct{ *run }

// bandRows are enough functions at a time for the kernel to run at its rate.
const bandRows = 512

func (l leadingBasis) narrow(kernel *sliced.Matrix, nodes []*big.Float) func(m *sliced.Matrix) {
	defer l.Scope()()
	walk, order := l.walk(nodes), l.N+l.N%2
	earlier := l.Zeros(1, len(nodes)) // the sum of the rows of C in the bands so far
	for first := 0; first < order; first += bandRows {
		end := l.Scope()
		values := l.Zeros(min(bandRows, order-first), len(nodes))
		l.Fill(values, walk, first)
		c := l.coefficients(values)
		rows, _ := c.Dims()
		ones := l.Zeros(rows, 1)
		l.SetIntegers(ones, func(int, int) int { return 1 })
		sum := l.Mul(ones.T(), c)
		l.MulAddSkew(kernel, 1, c.T(), l.timesStart(c))
		l.MulAddSkew(kernel, 1, earlier.T(), sum)
		l.MulAddSkew(kernel, -1, sum.T(), earlier)
		l.MulAdd(earlier, 1, ones.T(), c)
		end()
	}
	// The panel was too short. Forgetting its values makes the run try a longer one.
	return func(*sliced.Matrix) { l.sigma, l.paired = l.sigma[:1], 0 }
}

// timesStart returns sign(k − j) times c: the rows after each, less those before it.
func (r *run) timesStart(c *sliced.Matrix) *sliced.Matrix {
	y := r.Zeros(c.Dims())
	r.Map(y, c, 0, func(y, c dense.Matrix[float64]) {
		balance := make([]float64, c.Cols)
		for j := range c.Rows {
			for k, x := range c.Row(j) {
				balance[k] += x
			}
		}
		for j := range c.Rows {
			for k, x := range c.Row(j) {
				y.Row(j)[k] = balance[k] - x
				balance[k] -= 2 * x
			}
		}
	})
	return y
}
