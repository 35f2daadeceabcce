package ball

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ballsample/ballsample/ball/internal/blocks"
	"github.com/ballsample/ballsample/ball/internal/lp"
	"github.com/ballsample/ballsample/internal/exact"
	"github.com/ballsample/ballsample/internal/job/fault"
	"github.com/ballsample/ballsample/internal/job/limits"
)

// A BlockKind is the structure of a diagonal block.
type BlockKind string

// The kinds. All but the first two are square.
const (
	RealBlock          BlockKind = "real"
	ComplexBlock       BlockKind = "complex"
	SymmetricBlock     BlockKind = "symmetric"
	HermitianBlock     BlockKind = "hermitian"
	RealScalarBlock    BlockKind = "real-scalar" // δ times the identity
	ComplexScalarBlock BlockKind = "complex-scalar"
)

var blockKinds = map[BlockKind]blocks.Block{
	RealBlock: {Structure: blocks.Full}, ComplexBlock: {Structure: blocks.Full, Complex: true},
	SymmetricBlock: {Structure: blocks.SelfAdjoint}, HermitianBlock: {Structure: blocks.SelfAdjoint, Complex: true},
	RealScalarBlock: {Structure: blocks.Scalar}, ComplexScalarBlock: {Structure: blocks.Scalar, Complex: true},
}

// MaxBlocks is the most blocks that a matrix may have.
const MaxBlocks = 1000

// A Block is one diagonal block of a structured uncertainty.
type Block struct {
	Kind       BlockKind
	Rows, Cols int     // Cols 0 means Rows
	Radius     float64 // multiplies Config.Radius; 0 means 1
}

var blockPattern = regexp.MustCompile(`^([^:@]+):(\d+)(?:[x×*](\d+))?(?:@(.*))?$`)

// ParseBlocks reads blocks as the command does: KIND:SIZE[@RADIUS], separated by commas, as in
// "real-scalar:5,complex-scalar:2@0.5,complex:4x3".
func ParseBlocks(text string) (list []Block, err error) {
	for item := range strings.SplitSeq(text, ",") {
		fields := blockPattern.FindStringSubmatch(strings.ToLower(strings.Join(strings.Fields(item), "")))
		if fields == nil {
			return nil, fault.Invalidf("block %.60q is not KIND:SIZE[@RADIUS], as in complex:4x3 or real-scalar:2@0.5",
				item)
		}
		b := Block{Kind: BlockKind(strings.ReplaceAll(fields[1], "_", "-"))}
		b.Rows, _ = strconv.Atoi(fields[2]) // clamped if huge
		b.Cols, _ = strconv.Atoi(cmp.Or(fields[3], fields[2]))
		if strings.Contains(item, "@") {
			if b.Radius, err = exact.Positive(fields[4]); err != nil {
				return nil, fault.Invalidf("block %.60q: its radius: %w", item, err)
			}
		}
		_, err = b.checked()
		if err = cmp.Or(limits.Size(b.Rows, b.Cols), err); err != nil { // a written 0 is no default
			return nil, fmt.Errorf("block %.60q: %w", item, err)
		}
		list = append(list, b)
	}
	return list, nil
}

func (b Block) checked() (blocks.Block, error) {
	checked, known := blockKinds[b.Kind]
	checked.Rows = b.Rows
	checked.Cols = cmp.Or(b.Cols, b.Rows)
	checked.Radius = cmp.Or(b.Radius, 1)
	switch {
	case !known:
		return checked, fault.Invalidf("its kind must be real, complex, symmetric, hermitian, " +
			"real-scalar or complex-scalar")
	case checked.Structure != blocks.Full && checked.Rows != checked.Cols:
		return checked, fault.Invalidf("a %s block is square", b.Kind)
	}
	return checked, limits.Size(checked.Rows, checked.Cols)
}

// NewBlocks returns a sampler of block-diagonal matrices. The blocks are independent, and
// each is uniform among those of its kind whose spectral norm is within its radius.
// Appending a block leaves the draws of the earlier ones as they are.
//
// The blocks set the size, so c.Rows and c.Cols must be 0. If any block is complex, so
// must the entries be; a real block stays real among complex entries.
func NewBlocks(list []Block, c Config) (*Sampler, error) {
	norm, err := lp.Parse(string(c.Norm))
	switch {
	case err != nil:
		return nil, err
	case len(list) == 0 || len(list) > MaxBlocks:
		return nil, fault.Invalidf("%d blocks are not between 1 and the limit of %d", len(list), MaxBlocks)
	case c.Rows != 0 || c.Cols != 0:
		return nil, fault.Invalidf("the blocks set the size, so give no other")
	case norm != nil:
		return nil, fault.Invalidf("blocks are bounded in the spectral norm, not in %s", c.Norm)
	}
	s := &Sampler{blocks: make([]blocks.Block, len(list))}
	for i, b := range list {
		if s.blocks[i], err = b.checked(); err != nil {
			return nil, fmt.Errorf("block %d: %w", i+1, err)
		}
		c.Rows, c.Cols = c.Rows+s.blocks[i].Rows, c.Cols+s.blocks[i].Cols
	}
	return s.configure(c)
}

// Complex reports whether some block is complex, so that draws need complex entries.
func (s *Sampler) Complex() bool {
	return slices.ContainsFunc(s.blocks, func(b blocks.Block) bool { return b.Complex })
}
