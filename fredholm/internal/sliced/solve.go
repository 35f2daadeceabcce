package sliced

import (
	"math"
	"math/big"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/internal/base/bigmath"
	"github.com/ballsample/ballsample/internal/base/dense"
	"github.com/ballsample/ballsample/internal/base/ziv"
)

// Solve returns x⁻¹·y and |det x|, by Gaussian elimination with row exchanges. That takes each entry
// as a float of its own, since pivots may be far smaller than the largest entry.
func (a *Arithmetic) Solve(x, y *Matrix) (solution *Matrix, det *big.Float, err error) {
	solution = a.Zeros(y.Dims())
	if a.isFloat64() {
		det = a.solveFloat64(solution.slices[0], x.slices[0], y.slices[0])
	} else {
		det = a.solveBig(solution, x, y)
	}
	if err = a.ctx.Err(); err == nil && det == nil {
		err = ziv.ErrImprecise
	}
	return solution, det, err
}

func (a *Arithmetic) solveFloat64(dst, x, y dense.Matrix[float64]) *big.Float {
	defer a.Scope()()
	n, det := x.Rows, 1.0
	both := a.Zeros(n, n+y.Cols).slices[0]
	dense.Copy(both.Block(0, 0, n, n), x, 1)
	dense.Copy(both.Block(0, n, n, y.Cols), y, 1)
	rows := make([][]float64, n)
	for i := range rows {
		rows[i] = both.Row(i)
	}
	for p := range rows {
		for i := p + 1; i < n; i++ {
			if math.Abs(rows[i][p]) > math.Abs(rows[p][p]) {
				rows[i], rows[p] = rows[p], rows[i]
			}
		}
		det *= math.Abs(rows[p][p])
		floats.Scale(1/rows[p][p], rows[p][p+1:])
		for _, row := range rows[p+1:] {
			floats.AddScaled(row[p+1:], -row[p], rows[p][p+1:])
		}
	}
	for p := n - 1; p >= 0; p-- {
		solved := dst.Row(p)
		copy(solved, rows[p][n:])
		for i := p + 1; i < n; i++ {
			factor := rows[p][i]
			for j, z := range dst.Row(i) {
				solved[j] -= factor * z
			}
		}
	}
	if !(det > 0) || math.IsInf(det, 0) {
		return nil
	}
	return big.NewFloat(det)
}

func (a *Arithmetic) solveBig(dst, x, y *Matrix) *big.Float {
	n, cols := y.Dims()
	rows := a.bigRows(n, n+cols)
	for i, row := range rows {
		for j := range n {
			a.get(&row[j], x, i, j)
		}
		for j := range cols {
			a.get(&row[n+j], y, i, j)
		}
	}
	det, scratch := bigmath.New(a.Prec).SetInt64(1), bigmath.NewScratch(a.Prec)
	subtract := func(row, pivotRow []big.Float, p, from int) {
		for j := from; j < len(row) && (j > from || a.ctx.Err() == nil); j++ {
			scratch.MulSub(&row[j], &row[p], &pivotRow[j], &row[j])
		}
	}
	for p := range rows {
		for i := p + 1; i < n; i++ {
			if rows[i][p].Sign() != 0 && (rows[p][p].Sign() == 0 || rows[i][p].MantExp(nil) > rows[p][p].MantExp(nil)) {
				rows[i], rows[p] = rows[p], rows[i]
			}
		}
		pivot := &rows[p][p]
		if pivot.Sign() == 0 {
			return nil
		}
		det.Mul(det, pivot)
		inverse := bigmath.New(a.Prec).Quo(bigmath.Int(1), pivot)
		for j := p + 1; j < n+cols; j++ {
			scratch.Mul(&rows[p][j], &rows[p][j], inverse)
		}
		for _, row := range rows[p+1:] {
			subtract(row, rows[p], p, p+1)
		}
	}
	solved := make([]big.Float, n*cols)
	for p := n - 1; p >= 0; p-- {
		for _, row := range rows[:p] {
			subtract(row, rows[p], p, n)
		}
		copy(solved[p*cols:], rows[p][n:]) // shallow copies, which are only read
	}
	a.SetBig(dst, solved)
	return det.Abs(det)
}

// bigRows returns a matrix of floats, in memory that one call after another uses.
func (a *Arithmetic) bigRows(n, cols int) [][]big.Float {
	if len(a.floats) < n*cols {
		a.floats = bigmath.Vector(n*cols, a.Prec)
	}
	rows := make([][]big.Float, n)
	for i := range rows {
		rows[i] = a.floats[i*cols:][:cols]
	}
	return rows
}
