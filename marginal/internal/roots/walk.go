package roots

import (
	"context"
	"math/big"
	"slices"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// A root is one λⱼ.
type root struct {
	j        int
	lambda   *big.Float
	logSlope *big.Float // d log λ / d log s
}

// depth returns −log₂(1 − λ²): how many leading bits of |λ| say only that it is near 1.
func (r root) depth() float64 { return bigmath.SharedBits(bigmath.Square(r.lambda), one) }

// A walk finds the roots that matter. It starts at the anchor, and goes outwards in both directions.
type walk struct {
	*Problem
	operator *operator
	vectors  []*eigenvector // room for one batch, and for the neighbour that it starts from
}

// find returns consecutive roots. Those before them are ±1, and those after them 0, as far as so many
// bits of the result can tell. Each root adds one unit of progress.
func (p *Problem) find(ctx context.Context, bits, prec uint) ([]root, error) {
	o, err := p.newOperator(ctx, p.s, prec)
	if err != nil {
		return nil, err
	}
	w := &walk{Problem: p, operator: o}
	for range p.batchSize() + 1 {
		w.vectors = append(w.vectors, new(eigenvector))
	}
	anchorVector := new(eigenvector)
	anchor, err := w.anchorRoot(ctx, anchorVector)
	if err != nil {
		return nil, err
	}

	// In the lower tail, the result is as small as the roots up to the highest threshold make it.
	// A later root matters if it is not negligible beside the last of those.
	logReference := 0.0
	smaller, err := w.from(ctx, anchor, anchorVector, +1, func(r root) bool {
		logRoot := bigmath.Log2(r.lambda)
		if p.Complex {
			logRoot *= 2
		}
		if r.j < p.highest {
			logReference = logRoot
			return false
		}
		return logRoot < logReference-float64(bits)
	})
	if err != nil {
		return nil, err
	}
	// In the upper tail the same holds of 1 − λ², and p.depth is that of the root at the lowest threshold.
	larger, err := w.from(ctx, anchor, anchorVector, -1, func(r root) bool {
		inPairs := p.Complex || r.j%2 == 0 // real roots can be skipped only two at a time
		pastThreshold := p.lowest == 0 || r.j < p.lowest
		return inPairs && pastThreshold && r.depth() > p.depth+float64(bits)
	})
	slices.Reverse(larger)
	return slices.Concat(larger, []root{anchor}, smaller), err
}

// batchSize is how many eigenvectors are found at once. A larger batch wakes the workers less
// often, and goes further past the last root that is needed.
func (p *Problem) batchSize() int {
	const perWorker, most = 3, 32
	if p.workers == 1 {
		return 1
	}
	return min(perWorker*p.workers, most)
}

// anchorRoot returns the root that is furthest from both 0 and ±1, and sets e to its eigenvector.
func (w *walk) anchorRoot(ctx context.Context, e *eigenvector) (root, error) {
	o, j := w.operator, min(w.below, w.N-1)
	if err := o.refine(ctx, w.guide, w.eigenvalue(j), e); err != nil {
		return root{}, err
	}
	lambda, err := o.dotWithP(ctx, e)
	if err != nil {
		return root{}, err
	}
	if e.atOne.Sign() == 0 {
		return root{}, ziv.ErrImprecise
	}
	lambda.Mul(lambda, o.s)
	lambda.Abs(lambda.Quo(lambda, e.atOne))
	if j%2 == 1 {
		lambda.Neg(lambda)
	}
	progress.Add(ctx, 1)
	return root{j, lambda, e.logSlope()}, nil
}

// from returns the roots that follow start in a direction, up to the first that is enough. It finds
// them in batches, and the size of a batch does not change which it returns.
func (w *walk) from(
	ctx context.Context, start root, startVector *eigenvector, direction int, enough func(root) bool,
) (found []root, err error) {
	latest, neighbour := start, startVector
	for done := enough(start); !done; {
		remaining := latest.j
		if direction > 0 {
			remaining = w.N - 1 - latest.j
		}
		batch := w.vectors[:min(w.batchSize(), remaining)]
		if len(batch) == 0 {
			break
		}
		ratios, err := w.ratios(ctx, latest.j, direction, neighbour, batch)
		if err != nil {
			return nil, err
		}
		for i := 0; i < len(batch) && !done; i++ {
			latest = root{latest.j + direction, ratios[i].Mul(ratios[i], latest.lambda), batch[i].logSlope()}
			found = append(found, latest)
			done = enough(latest)
			progress.Add(ctx, 1)
		}
		// The last vector moves to the spare place, where the next batch does not overwrite it.
		last, spare := len(batch)-1, w.batchSize()
		neighbour = batch[last]
		batch[last] = w.vectors[spare]
		w.vectors[spare] = neighbour
	}
	return found, nil
}

// ratios fills batch with the eigenvectors that follow number j, which is neighbour. It returns the
// ratio of each root to the one before it.
func (w *walk) ratios(
	ctx context.Context, j, direction int, neighbour *eigenvector, batch []*eigenvector,
) ([]*big.Float, error) {
	chain := append([]*eigenvector{neighbour}, batch...)
	err := parallel.Try(ctx, w.workers, len(batch), func(ctx context.Context, _, i int) error {
		return w.operator.refine(ctx, w.guide, w.eigenvalue(j+direction*(i+1)), batch[i])
	})
	if err != nil {
		return nil, err
	}
	ratios := make([]*big.Float, len(batch))
	return ratios, parallel.Try(ctx, w.workers, len(batch), func(ctx context.Context, _, i int) (err error) {
		ratios[i], err = w.operator.ratio(ctx, chain[i], chain[i+1])
		return err
	})
}
