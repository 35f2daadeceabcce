package proof

import (
	"context"

	"github.com/ballsample/ballsample/internal/num/ziv"
)

// A triangle is a skew or symmetric matrix. Only the entries [j][k] with k > j, or with k ≥ j, are used.
type triangle [][]number

func newTriangle(order int) triangle {
	m := make(triangle, order)
	for j := range m {
		m[j] = make([]number, order)
	}
	return m
}

// skew returns the matrix of some entries. To an odd order it adds a last column, so that there is a Pfaffian.
func skew(ctx context.Context, order int, entry func(j, k int) number, last func(j int) number) triangle {
	m := newTriangle(order + order%2)
	for j := 0; j < order && ctx.Err() == nil; j++ {
		for k := j + 1; k < order; k++ {
			m[j][k] = entry(j, k)
		}
		if order%2 == 1 {
			m[j][order] = last(j)
		}
	}
	return m
}

// pfaffian eliminates the rows in pairs, and returns the product of the pivots. It overwrites the matrix.
//
// Neither elimination here exchanges rows. A pivot is the ratio of two leading minors, and each of those is the
// integral of a positive density in fewer variables. So if a pivot's interval holds 0, the precision is too low.
func (m triangle) pfaffian(ctx context.Context, one number) (number, error) {
	product := one
	for p := 0; p < len(m); p += 2 {
		upper, lower := m[p], m[p+1]
		if err := usable(ctx, upper[p+1].interval); err != nil {
			return one, err
		}
		product = product.times(upper[p+1])
		inverse := one.over(upper[p+1])
		for j := p + 2; j < len(m) && ctx.Err() == nil; j++ {
			ofUpper, ofLower := lower[j].times(inverse), upper[j].times(inverse)
			for k := j + 1; k < len(m); k++ {
				m[j][k] = m[j][k].plus(ofUpper.times(upper[k])).minus(ofLower.times(lower[k]))
			}
		}
	}
	return product, ctx.Err()
}

// determinant returns the determinant of a symmetric matrix, which it overwrites.
func (m triangle) determinant(ctx context.Context, one number) (number, error) {
	product := one
	for p, row := range m {
		if err := usable(ctx, row[p].interval); err != nil {
			return one, err
		}
		product = product.times(row[p])
		for j := p + 1; j < len(m) && ctx.Err() == nil; j++ {
			multiple := row[j].over(row[p])
			for k := j; k < len(m); k++ {
				m[j][k] = m[j][k].minus(multiple.times(row[k]))
			}
		}
	}
	return product, ctx.Err()
}

// usable returns an error if the job is cancelled, or if the precision is too low to show that x is not 0.
func usable(ctx context.Context, x interval) error {
	if err := ctx.Err(); err != nil || x.sign() != 0 {
		return err
	}
	return ziv.ErrImprecise
}

// interpolate returns the coefficients of the polynomial that has the values at the nodes, from the constant
// one up. It overwrites the values.
func interpolate(ctx context.Context, nodes, values []number) ([]number, error) {
	c, count := values, len(nodes)
	for order := 1; order < count && ctx.Err() == nil; order++ { // Newton's divided differences
		for k := count - 1; k >= order; k-- {
			c[k] = c[k].minus(c[k-1]).over(nodes[k].minus(nodes[k-order]))
		}
	}
	for k := count - 2; k >= 0 && ctx.Err() == nil; k-- { // from Newton's basis to powers
		for j := k; j < count-1; j++ {
			c[j] = c[j].minus(nodes[k].times(c[j+1]))
		}
	}
	return c, ctx.Err()
}
