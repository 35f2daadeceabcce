package pfaffian

import (
	"context"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/parallel"
)

// A skew matrix of order N, with two more columns u and w at N and N+1, is given by a
// function that fills in row j to the right of the diagonal: row[k] for j < k ≤ N+1.
type rowFunc func(row []big.Float, j int, s *scratch)

// An eliminator keeps its memory from one matrix to the next.
type eliminator struct {
	rows     [][]big.Float
	inverses []big.Float // of the pivots
	scratch  []scratch   // one for each worker
}

// threadProducts is the least work that repays waking other threads.
const threadProducts = 1500

// run calls do for each task, on several workers if there are so many products in all.
func (e *eliminator) run(
	ctx context.Context, products float64, prec uint, tasks int, do func(task int, s *scratch),
) error {
	workers := min(len(e.scratch), 1+int(products/threadProducts))
	for i := range workers {
		e.scratch[i].setPrec(prec)
	}
	return parallel.For(ctx, workers, tasks, func(worker, task int) { do(task, &e.scratch[worker]) })
}

// eliminate returns the matrix's Pfaffian, with u as a last column if N is odd, and the
// ratio R that gives its derivative. products is the rough work.
//
// Each pair of rows is a task, which applies the earlier pairs as they become ready. So
// the workers seldom wait, and the order of operations does not depend on them.
func (e *eliminator) eliminate(
	ctx context.Context, order int, prec uint, products float64, fill rowFunc,
) (pfaffian, ratio *big.Float, err error) {
	pairs := order/2 + 1
	for len(e.rows) < order+1 {
		e.rows = append(e.rows, nil)
		e.inverses = append(e.inverses, big.Float{})
	}
	ready := make([]chan struct{}, pairs)
	for pair := range ready {
		ready[pair] = make(chan struct{})
	}
	err = e.run(ctx, products, prec, pairs, func(pair int, s *scratch) {
		defer close(ready[pair])
		first := 2 * pair
		end := first + min(2, pairs-pair) // the last pair needs only its first row
		for j := first; j < end; j++ {
			e.resetRow(j, order+2, prec)
			if j < order {
				fill(e.rows[j], j, s)
			}
		}
		for earlier := 0; earlier < pair && ctx.Err() == nil; earlier++ {
			<-ready[earlier]
			for j := first; j < end; j++ {
				e.update(j, 2*earlier, s)
			}
		}
		inverse := reset(&e.inverses[first], prec)
		if pivot := &e.rows[first][first+1]; pivot.Sign() != 0 {
			inverse.Quo(one, pivot)
		}
	})
	if err != nil {
		return nil, nil, err
	}
	pfaffian, ratio = bigmath.New(prec).SetInt64(1), bigmath.New(prec)
	for j := 0; j < order; j += 2 {
		pfaffian.Mul(pfaffian, &e.rows[j][j+1])
	}
	if last := order &^ 1; last == order {
		ratio.Set(&e.rows[last][order+1])
	} else {
		ratio.Mul(&e.rows[last][order+1], &e.inverses[last])
	}
	if pfaffian.Sign() == 0 {
		return nil, nil, ziv.ErrImprecise
	}
	return pfaffian, ratio, nil
}

func (e *eliminator) resetRow(j, length int, prec uint) {
	row := withLen(e.rows[j], length)
	for k := j + 1; k < length; k++ {
		reset(&row[k], prec)
	}
	e.rows[j] = row
}

// update eliminates the pair of rows p and p+1 from row j:
//
//	Mⱼₖ += (Mₚ₊₁,ⱼ·Mₚₖ − Mₚⱼ·Mₚ₊₁,ₖ) / Mₚ,ₚ₊₁
func (e *eliminator) update(j, p int, s *scratch) {
	row, upper, lower := e.rows[j], e.rows[p], e.rows[p+1]
	ofUpper := s.first.Mul(&lower[j], &e.inverses[p])
	ofLower := s.second.Mul(&upper[j], &e.inverses[p])
	for k := j + 1; k < len(row); k++ {
		s.sum.Add(&row[k], s.product.Mul(ofUpper, &upper[k]))
		row[k].Sub(&s.sum, s.product.Mul(ofLower, &lower[k]))
	}
}
