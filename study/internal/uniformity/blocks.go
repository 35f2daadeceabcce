package uniformity

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/sets"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// A placedBlock is a block, and where its first copy starts.
type placedBlock struct {
	sets.Block
	number      int // from 1
	row, column int
}

// A blockSample is a sample of block-diagonal matrices.
type blockSample struct {
	Config
	data         []float64
	count, parts int
	blocks       []placedBlock
	rounding     roundingModel
	freeParts    int // the reals in the first copies of all blocks
}

// A blockResult is what the tests of one block found.
type blockResult struct {
	*Result
	isOutside []bool
	traits    traits
}

// RunBlocks is Run for block-diagonal matrices.
func RunBlocks(ctx context.Context, data []float64, blocks []sets.Block, c Config) (*Result, error) {
	s := &blockSample{Config: c, data: data, parts: 1, rounding: newRoundingModel(data, c)}
	if c.Complex {
		s.parts = 2
	}
	s.count = len(data) / (s.parts * c.Rows * c.Cols)
	var row, column, entries int
	for i, b := range blocks {
		s.blocks = append(s.blocks, placedBlock{b, i + 1, row, column})
		row += b.Copies * b.Rows
		column += b.Copies * b.Cols
		entries += b.Rows * b.Cols
		s.freeParts += b.Parts() * b.Rows * b.Cols
	}
	r := &Result{Count: s.count}
	if err := s.testStructure(ctx, r); err != nil {
		return nil, err
	}

	isOutside := make([]bool, s.count)
	var found []blockResult
	for _, b := range s.blocks {
		one, err := s.testBlock(progress.Scale(ctx, float64(b.Rows*b.Cols)/float64(entries)), b)
		if err != nil {
			return nil, err
		}
		for draw, outside := range one.isOutside {
			isOutside[draw] = isOutside[draw] || outside
		}
		r.addBlock(b, one.Result)
		found = append(found, one)
	}
	r.Outside = countTrue(isOutside)
	r.QQ = leastLikelyPlots(found)
	return r, s.testIndependence(ctx, r, found)
}

// addBlock adds one test for each of a block's groups of tests.
func (r *Result) addBlock(b placedBlock, found *Result) {
	r.LargestNorm, r.Allowance = max(r.LargestNorm, found.LargestNorm), max(r.Allowance, found.Allowance)
	for _, group := range []string{GroupSpectrum, GroupDirections, GroupRepeats} {
		var p []float64
		for _, t := range found.Tests {
			if t.Group == group {
				p = append(p, t.PValue)
			}
		}
		if p != nil {
			r.add(fmt.Sprint("block ", b.number), group, p...)
		}
	}
}

// leastLikelyPlots returns the plot of the largest singular value, for the few blocks that did worst.
func leastLikelyPlots(found []blockResult) (plots []QQ) {
	const mostPlots = 3
	leastP := func(r blockResult) float64 {
		return slices.MinFunc(r.Tests, func(x, y Test) int { return cmp.Compare(x.PValue, y.PValue) }).PValue
	}
	tested := slices.Clone(found)
	slices.SortStableFunc(tested, func(x, y blockResult) int { return cmp.Compare(leastP(x), leastP(y)) })
	for _, r := range tested[:min(len(tested), mostPlots)] {
		plots = append(plots, r.QQ[0])
	}
	return plots
}

// testBlock tests the law of a block's first copy.
func (s *blockSample) testBlock(ctx context.Context, b placedBlock) (blockResult, error) {
	data, err := s.extract(b)
	if err != nil {
		return blockResult{}, err
	}
	c := s.Config
	c.Rows, c.Cols, c.Complex = b.Rows, b.Cols, b.Complex
	c.Radius *= b.Radius
	c.block = uint64(b.number)
	c.selfAdjoint = b.Structure == sets.SelfAdjoint
	block, err := survey(ctx, data, c)
	if err != nil {
		return blockResult{}, err
	}
	r, err := block.test(ctx)
	if err != nil {
		return blockResult{}, err
	}
	r.QQ[0].Name = fmt.Sprintf("block %d, %s", b.number, r.QQ[0].Name)
	found := blockResult{r, block.isOutside, traits{symmetric: block.normals}}
	if len(s.blocks) > 1 {
		found.traits.sizes = centredSizes(data, s.count, c.Radius)
		found.traits.signs = signsOf(data, s.count, signShare(s.freeParts), block.seed)
	}
	if c.selfAdjoint {
		found.traits.symmetric = block.firstColumns()
	}
	return found, nil
}

// extract returns the first copy of a block from each draw, with only real parts if it is real.
func (s *blockSample) extract(b placedBlock) ([]float64, error) {
	own := b.Parts()
	length := s.count * own * b.Rows * b.Cols
	if length == len(s.data) {
		return s.data, nil
	}
	if err := limits.Memory(8 * float64(length)); err != nil {
		return nil, err
	}
	data := dense.Alloc[float64](length)[:0]
	for draw := range s.count {
		for i := range b.Rows {
			row := s.row(draw, b.row+i)[s.parts*b.column:][:s.parts*b.Cols]
			for k := 0; k < len(row); k += s.parts / own {
				data = append(data, row[k])
			}
		}
	}
	return data, nil
}

// row returns the reals in one row of a draw.
func (s *blockSample) row(draw, i int) []float64 {
	width := s.parts * s.Cols
	return s.data[(draw*s.Rows+i)*width:][:width]
}
