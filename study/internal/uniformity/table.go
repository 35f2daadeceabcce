package uniformity

import "math"

// A scoreTable interpolates a function on [0, 1], such as betaScore for one law, and is about ten times faster.
// It has 16 cubic pieces for each binade of x and of 1 − x. It fits a piece when that is first needed, and falls back
// on the function wherever the fit is poor. Its values do not depend on the order of the calls.
type scoreTable struct {
	exact  func(x float64) float64
	pieces *[2 * binades << pieceBits]piece // nil to compute every score in full
}

const (
	binades        = 24
	pieceBits      = 4
	tableTolerance = 1e-7
	// Tables pay from tableDraws draws on. Each row of a matrix needs its own, so they stop at tableRank rows.
	tableDraws, tableRank = 10_000, 64
	tableBytes            = 4 << 20 // of all of a surveyor's, at most
)

type piece struct {
	coefficients [4]float64
	made, good   bool
}

// newScoreTable returns the table of Beta(a, b), for one value of each draw.
func (s *surveyed) newScoreTable(a, b float64) scoreTable {
	return tabulate(func(x float64) float64 { return betaScore(a, b, x) }, s.count >= tableDraws && s.n <= tableRank)
}

func tabulate(exact func(x float64) float64, worthwhile bool) scoreTable {
	if !worthwhile {
		return scoreTable{exact: exact}
	}
	return scoreTable{exact, new([2 * binades << pieceBits]piece)}
}

func (t *scoreTable) scores(x interval) interval { return interval{t.score(x[0]), t.score(x[1])} }

func (t *scoreTable) score(x float64) float64 {
	const within = 52 - pieceBits // bits of a float64 that give the place within its piece
	side, near := 0, x
	if x > 0.5 {
		side, near = 1, 1-x
	}
	bits := math.Float64bits(near)
	index := 1022<<pieceBits - 1 - int(bits>>within)
	if t.pieces == nil || index < 0 || index >= binades<<pieceBits {
		return t.exact(x)
	}
	p := &t.pieces[2*index+side]
	if !p.made {
		t.fit(p, math.Float64frombits(bits>>within<<within), math.Float64frombits((bits>>within+1)<<within), side)
	}
	if !p.good {
		return t.exact(x)
	}
	return p.at(float64(int64(bits&(1<<within-1))) * (3.0 / (1 << within)))
}

// at evaluates Newton's form on the nodes 0, 1, 2 and 3.
func (p *piece) at(u float64) float64 {
	c := &p.coefficients
	return c[0] + u*(c[1]+(u-1)*(c[2]+(u-2)*c[3]))
}

func (t *scoreTable) fit(p *piece, low, high float64, side int) {
	exact := func(u float64) float64 {
		return t.exact(math.Abs(float64(side) - (low + (high-low)*u/3)))
	}
	c := [4]float64{exact(0), exact(1), exact(2), exact(3)}
	for order := 1; order < len(c); order++ {
		for k := len(c) - 1; k >= order; k-- {
			c[k] = (c[k] - c[k-1]) / float64(order)
		}
	}
	p.coefficients, p.made = c, true
	p.good = math.Abs(p.at(0.4)-exact(0.4)) < tableTolerance && math.Abs(p.at(2.6)-exact(2.6)) < tableTolerance
}
