package bigpoly

import (
	"math/big"
	"slices"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

// A Basis is the Lagrange basis on a list of distinct nodes. It is immutable.
type Basis struct {
	prec  uint
	nodes []*big.Float
	// spans[j] is the product of nodes[j] − nodes[l] over l ≠ j: the reciprocal of
	// the barycentric weight.
	spans []big.Float
}

// NewBasis returns a basis with no nodes yet, which works with prec bits.
func NewBasis(prec uint) *Basis { return &Basis{prec: prec} }

// Len returns the number of nodes.
func (b *Basis) Len() int { return len(b.nodes) }

// Extend returns the basis with more nodes, at a cost of O(Len) for each. It
// fails if a node repeats. The nodes must not be modified afterwards.
func (b *Basis) Extend(nodes ...*big.Float) (*Basis, error) {
	e := &Basis{b.prec, slices.Concat(b.nodes, nodes), bigmath.Vector(b.Len()+len(nodes), b.prec)}
	for j := range b.spans {
		e.spans[j].Set(&b.spans[j])
	}
	s, gap := bigmath.NewScratch(b.prec), bigmath.New(b.prec)
	for j := b.Len(); j < e.Len(); j++ {
		e.spans[j].SetInt64(1)
		for l := range j {
			if gap.Sub(e.nodes[j], e.nodes[l]).Sign() == 0 {
				return nil, fault.Invalidf("nodes %d and %d are equal", l, j)
			}
			s.Mul(&e.spans[j], &e.spans[j], gap)
			s.Mul(&e.spans[l], &e.spans[l], gap.Neg(gap))
		}
	}
	return e, nil
}
