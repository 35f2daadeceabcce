package proof

import (
	"context"
	"math/big"

	"github.com/ballsample/ballsample/internal/num/ziv"
	"github.com/ballsample/ballsample/internal/sys/parallel"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// A jacobiProof proves a draw of the bidiagonal model. The package's documentation gives the argument.
type jacobiProof struct{ checkedDraw }

func (p jacobiProof) prove(ctx context.Context, values []*big.Float, texts []string) error {
	proved := make([]bool, len(texts)) // so that a higher precision is spent only on the others
	try := func(ctx context.Context, prec uint) (none struct{}, missing float64, _ error) {
		share := p.variatesNanos(prec) / p.plan(prec).Nanos
		b, err := p.matrix(progress.Scale(ctx, share), prec)
		if err != nil {
			return none, 0, err
		}
		return none, 0, parallel.Try(ctx, p.Workers, len(texts), func(ctx context.Context, _, i int) error {
			if proved[i] {
				return nil
			}
			guess := p.sigmaOf(values[i])
			err := p.check(i, texts[i], func(s *big.Rat) (int, error) {
				return b.side(ctx, i, new(big.Rat).Quo(s, p.radius), guess.Cmp(s) > 0)
			})
			proved[i] = err == nil
			progress.Add(ctx, (1-share)/float64(len(texts)))
			return err
		})
	}
	_, err := ziv.Raise(ctx, ziv.Formula[struct{}]{Plan: ziv.From(p.firstPrec(), p.plan), Try: try})
	return err
}

// degreesOfFreedom lists those of the χ² variates behind cₙ, c′ₙ₋₁, cₙ₋₁, …, c′₁, c₁, in the order in which they
// are drawn. In each pair, the first is the cosine's and the second the sine's.
func (p jacobiProof) degreesOfFreedom() (pairs [][2]int64) {
	beta, a, b := int64(1), int64(p.M-p.N), int64(1)
	if p.isComplex {
		beta, b = 2, 0
	}
	for k := int64(p.N); k >= 1; k-- {
		if k < int64(p.N) {
			pairs = append(pairs, [2]int64{beta * k, beta * (a + b + 1 + k)})
		}
		pairs = append(pairs, [2]int64{beta * (a + k), beta * (b + k)})
	}
	return pairs
}

// matrix encloses the draw's B. Each entry is a cosine times the sine that was drawn before it.
func (p jacobiProof) matrix(ctx context.Context, prec uint) (*bidiagonal, error) {
	random, pairs := newVariates(p.Key, p.Number, prec), p.degreesOfFreedom()
	b := newBidiagonal(prec)
	squaredSine := interval{prec: prec}.whole(1)
	for _, pair := range pairs {
		var chi [2]interval
		for k, dof := range pair {
			var err error
			if chi[k], err = random.chiSquared(dof); err != nil {
				return nil, err
			}
		}
		sum := chi[0].plus(chi[1])
		if err := b.add(ctx, chi[0].over(sum).times(squaredSine)); err != nil {
			return nil, err
		}
		squaredSine = chi[1].over(sum)
		progress.Add(ctx, 1/float64(len(pairs)))
	}
	return b, nil
}
