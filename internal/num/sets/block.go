package sets

import (
	"cmp"

	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// A Structure is what a block's entries have in common.
type Structure int

// The structures.
const (
	full        Structure = iota
	scalar                // a multiple of the identity
	SelfAdjoint           // symmetric, or Hermitian
)

// A Block is a diagonal block that has been checked.
type Block struct {
	Structure
	Complex    bool
	Rows, Cols int     // of one copy
	Copies     int     // of the same draw, down the diagonal
	Radius     float64 // multiplies the whole matrix's
}

var kinds = map[string]Block{
	"real":           {Structure: full},
	"complex":        {Structure: full, Complex: true},
	"symmetric":      {Structure: SelfAdjoint},
	"hermitian":      {Structure: SelfAdjoint, Complex: true},
	"real-scalar":    {Structure: scalar},
	"complex-scalar": {Structure: scalar, Complex: true},
}

// NewBlock checks a block. A zero stands for the default: square, one copy, or a radius of 1.
// A scalar block comes back as copies of a 1×1 one.
func NewBlock(kind string, rows, cols, copies int, radius float64) (Block, error) {
	b, known := kinds[kind]
	b.Rows = rows
	b.Cols = cmp.Or(cols, rows)
	b.Copies = cmp.Or(copies, 1)
	b.Radius = cmp.Or(radius, 1)
	switch {
	case !known:
		return b, fault.Invalidf("its kind must be real, complex, symmetric, hermitian, real-scalar or complex-scalar")
	case b.Structure != full && b.Rows != b.Cols:
		return b, fault.Invalidf("a %s block is square", kind)
	case b.Copies < 1 || b.Copies > limits.Rank:
		return b, fault.Invalidf("%d copies are not between 1 and the limit of %d", b.Copies, limits.Rank)
	}
	if err := limits.Size(b.Rows, b.Cols); err != nil {
		return b, err
	}
	if b.Structure == scalar {
		b.Copies *= b.Rows
		b.Rows, b.Cols = 1, 1
	}
	return b, nil
}

// Size returns that of the whole matrix.
func Size(blocks []Block) (rows, cols int) {
	for _, b := range blocks {
		rows += b.Copies * b.Rows
		cols += b.Copies * b.Cols
	}
	return rows, cols
}

// Parts returns the number of reals in one of the block's own entries.
func (b Block) Parts() int {
	if b.Complex {
		return 2
	}
	return 1
}

// FreeEntries returns the number of entries that fix all the others.
func (b Block) FreeEntries() int {
	if b.Structure == SelfAdjoint {
		return b.Rows * (b.Rows + 1) / 2
	}
	return b.Rows * b.Cols
}
