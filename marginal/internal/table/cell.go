package table

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
)

// A node is a point of a quadrature.
type node struct {
	part       *part
	w          float64 // its place on the part's axis
	law        Point   // on the distribution's axis
	logStretch float64 // ln(dz/dw)
	f          estimate
}

// A cell is an interval of a part's axis, with the nodes of Clenshaw and Curtis's rule. Those include both ends,
// so that no jump of the function can hide between two cells.
type cell struct {
	part         *part
	inner, outer float64
	last         bool // of its arm, so that it also stands for all that lies beyond
	nodes        [cellOrder + 1]node
	integrals    integrals
}

const cellOrder = 32

// integrals holds those of the density, and of the function times the density.
type integrals [2]estimate

const mass, weighted = 0, 1

func (s integrals) plus(other integrals) integrals {
	return integrals{s[mass].plus(other[mass]), s[weighted].plus(other[weighted])}
}

// exceeds reports whether either error is over a limit, which is given by its logarithm.
func (s integrals) exceeds(limits [2]float64) bool {
	return s[mass].logOf(s[mass].error) > limits[mass] || s[weighted].logOf(s[weighted].error) > limits[weighted]
}

func (q *quadrature) newCell(p *part, inner, outer float64) *cell {
	c := &cell{part: p, inner: inner, outer: outer}
	for k := range c.nodes {
		w := inner + (outer-inner)*(1-chebyshev()[1][k])/2
		z := q.table.placeFrom(p.Axis, w)
		c.nodes[k] = node{part: p, w: w, law: Point{Z: z}, logStretch: p.LogStretch(w) - q.table.LogStretch(z)}
	}
	return c
}

// split cuts a cell in the middle, and also at the node where a caller's function stands out most. That node is then an
// end of two cells, so that a narrow peak which it has hit is not lost again.
func (q *quadrature) split(c *cell) (cells []*cell) {
	ends := []float64{c.inner, (c.inner + c.outer) / 2, c.outer}
	if k := c.roughestNode(); q.Func != nil && k%(cellOrder/2) != 0 {
		ends = slices.Insert(ends, 1+k/(cellOrder/2), c.nodes[k].w)
	}
	for i := 1; i < len(ends); i++ {
		cells = append(cells, q.newCell(c.part, ends[i-1], ends[i]))
	}
	cells[len(cells)-1].last = c.last
	return cells
}

// roughestNode returns that at which the upper half of the integrand's Chebyshev series is largest.
func (c *cell) roughestNode() int {
	var rest [cellOrder + 1]float64
	terms := c.terms()[weighted]
	for j := cellOrder/2 + 1; j <= cellOrder; j++ {
		coefficient := 0.0
		for k, term := range terms {
			coefficient += share(j, k) * term.in(c.integrals[weighted].log).value
		}
		floats.AddScaled(rest[:], coefficient, chebyshev()[j][:])
	}
	floats.Mul(rest[:], rest[:])
	return floats.MaxIdx(rest[:])
}

func (c *cell) width() float64 { return math.Abs(c.outer - c.inner) }

func nodesOf(cells []*cell) (nodes []*node) {
	for _, c := range cells {
		for k := range c.nodes {
			nodes = append(nodes, &c.nodes[k])
		}
	}
	return nodes
}

// chebyshev holds Tⱼ at node k.
var chebyshev = sync.OnceValue(func() (t *[cellOrder + 1][cellOrder + 1]float64) {
	t = new([cellOrder + 1][cellOrder + 1]float64)
	for j := range t {
		for k := range t[j] {
			t[j][k] = math.Cos(math.Pi * float64(j*k%(2*cellOrder)) / cellOrder)
		}
	}
	return t
})

// share returns what a unit value at node k adds to the coefficient of Tⱼ in the polynomial through the nodes.
func share(j, k int) float64 {
	x := 2 * chebyshev()[j][k] / cellOrder
	if j%cellOrder == 0 {
		x /= 2
	}
	if k%cellOrder == 0 {
		x /= 2
	}
	return x
}

// cellWeights are those of the rule on an interval of length 1.
var cellWeights = sync.OnceValue(func() (weights []float64) {
	weights = make([]float64, cellOrder+1)
	for k := range weights {
		for j := 0; j <= cellOrder; j += 2 {
			weights[k] += share(j, k) / float64(1-j*j)
		}
	}
	return weights
})

// terms returns the two integrands at each node, times the width.
func (c *cell) terms() (terms [2][cellOrder + 1]estimate) {
	for k, n := range c.nodes {
		logWeight := n.law.LogDensity() + n.logStretch + math.Log(c.width())
		terms[mass][k] = exactly(1, logWeight)
		terms[weighted][k] = n.f
		terms[weighted][k].log += logWeight
		for i := range terms { // far in a tail, the density is no better than the last bit of its logarithm
			terms[i][k].doubt += terms[i][k].size * 0x1p-51 * math.Abs(n.law.Y)
		}
	}
	return terms
}

// sum applies the rule.
func (c *cell) sum() {
	terms := c.terms()
	for i := range c.integrals {
		e := &c.integrals[i]
		*e = applyRule(terms[i][:])
		if c.last {
			const beyond = 1e10 // times this cell may lie past it, so a tail that has not died away counts as diverging
			e.doubt += beyond * e.size
		}
		const finest = 1e-15 // a narrower cell's nodes run together
		if e.error < 2*e.doubt || c.width() < finest*max(math.Abs(c.outer), c.part.unit) {
			e.error, e.doubt = 0, e.doubt+e.error
		}
	}
}

// applyRule takes the last coefficients of the polynomial through the terms for the error.
func applyRule(terms []estimate) estimate {
	total := nothing
	for _, term := range terms {
		total.log = max(total.log, term.log)
	}
	var lastCoefficients [4]float64
	for k, weight := range cellWeights() {
		term := terms[k].in(total.log)
		total.value += weight * term.value
		total.size += weight * term.size
		total.doubt += weight * term.doubt
		for i := range lastCoefficients {
			lastCoefficients[i] += share(cellOrder-i, k) * term.value
		}
	}
	for _, coefficient := range lastCoefficients {
		total.error += math.Abs(coefficient)
	}
	return total
}
