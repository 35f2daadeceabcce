package ball

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ballsample/ballsample/internal/num/exact"
	"github.com/ballsample/ballsample/internal/num/sets"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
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

// maxBlocks is the most blocks that a matrix may have.
const maxBlocks = 1000

// A Block is one diagonal block of a structured uncertainty.
type Block struct {
	Kind       BlockKind
	Rows, Cols int     // Cols 0 means Rows
	Radius     float64 // multiplies Config.Radius; 0 means 1
	Copies     int     // of one draw, repeated down the diagonal; 0 means 1
}

// String writes the block as [ParseBlocks] reads it.
func (b Block) String() string {
	text := fmt.Sprintf("%s:%d", b.Kind, b.Rows)
	if b.Kind == RealBlock || b.Kind == ComplexBlock {
		text += fmt.Sprintf("x%d", cmp.Or(b.Cols, b.Rows))
	}
	if b.Copies > 1 {
		text += fmt.Sprintf(":%d", b.Copies)
	}
	if cmp.Or(b.Radius, 1) != 1 {
		text += "@" + strconv.FormatFloat(b.Radius, 'g', -1, 64)
	}
	return text
}

var blockPattern = regexp.MustCompile(`^([^:@]+):(\d+)(?:[x×*](\d+))?(?::(\d+))?(?:@(.*))?$`)

// ParseBlocks reads blocks as the command does: KIND:SIZE[:COPIES][@RADIUS], separated by commas, as in
// "real-scalar:5,complex-scalar:2@0.5,complex:4x3,real:2x2:3".
func ParseBlocks(text string) (list []Block, err error) {
	for item := range strings.SplitSeq(text, ",") {
		fields := blockPattern.FindStringSubmatch(strings.ToLower(strings.Join(strings.Fields(item), "")))
		if fields == nil {
			return nil, fault.Invalidf("block %.60q is not KIND:SIZE[:COPIES][@RADIUS], "+
				"as in complex:4x3, real:2x2:3 or real-scalar:2@0.5", item)
		}
		b, err := parseBlock(fields[1:], strings.Contains(item, "@"))
		if err != nil {
			return nil, fmt.Errorf("block %.60q: %w", item, err)
		}
		list = append(list, b)
	}
	return list, nil
}

func parseBlock(fields []string, hasRadius bool) (b Block, err error) {
	kind, rows, cols, copies, radius := fields[0], fields[1], fields[2], fields[3], fields[4]
	b.Kind = BlockKind(strings.ReplaceAll(kind, "_", "-"))
	b.Rows, _ = strconv.Atoi(rows) // clamped if huge
	b.Cols, _ = strconv.Atoi(cmp.Or(cols, rows))
	b.Copies, _ = strconv.Atoi(copies) // 0 if absent
	if copies != "" && b.Copies == 0 {
		return b, fault.Invalidf("it needs at least one copy")
	}
	if hasRadius {
		if b.Radius, err = exact.Positive(radius); err != nil {
			return b, fault.Invalidf("its radius: %w", err)
		}
	}
	_, err = sets.NewBlock(string(b.Kind), b.Rows, b.Cols, b.Copies, b.Radius)
	return b, cmp.Or(limits.Size(b.Rows, b.Cols), err) // a written 0 is no default
}

// NewBlocks returns a sampler of block-diagonal matrices. The blocks are independent, and
// each is uniform among those of its kind whose spectral norm is within its radius.
// Appending a block leaves the draws of the earlier ones as they are.
//
// The blocks set the size, so c.Rows and c.Cols must be 0. If any block is complex, so
// must the entries be; a real block stays real among complex entries.
func NewBlocks(list []Block, c Config) (*Sampler, error) {
	norm, err := sets.ParseNorm(string(c.Norm))
	switch {
	case err != nil:
		return nil, err
	case len(list) == 0 || len(list) > maxBlocks:
		return nil, fault.Invalidf("%d blocks are not between 1 and the limit of %d", len(list), maxBlocks)
	case c.Rows != 0 || c.Cols != 0:
		return nil, fault.Invalidf("the blocks set the size, so give no other")
	case norm != nil:
		return nil, fault.Invalidf("blocks are bounded in the spectral norm, not in %s", c.Norm)
	}
	s := &Sampler{blocks: make([]sets.Block, len(list))}
	for i, b := range list {
		if s.blocks[i], err = sets.NewBlock(string(b.Kind), b.Rows, b.Cols, b.Copies, b.Radius); err != nil {
			return nil, fmt.Errorf("block %d: %w", i+1, err)
		}
	}
	c.Rows, c.Cols = sets.Size(s.blocks)
	return s.configure(c)
}

// Complex reports whether some block is complex, so that draws need complex entries.
func (s *Sampler) Complex() bool {
	return slices.ContainsFunc(s.blocks, func(b sets.Block) bool { return b.Complex })
}
