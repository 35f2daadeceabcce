package noise

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/ballsample/ballsample/internal/num/dense"
)

// A Tally sums what rounding did to some entries. The error of an entry is its stored
// change, in units of the radius, less its entry of Δ.
type Tally struct {
	Entries      float64
	Unchanged    float64
	NoiseSquares float64 // Σ Δ²
	ErrorSquares float64 // Σ error²
	Products     float64 // Σ error·Δ
}

// Add includes the entries of another tally.
func (t *Tally) Add(other Tally) {
	t.Entries += other.Entries
	t.Unchanged += other.Unchanged
	t.NoiseSquares += other.NoiseSquares
	t.ErrorSquares += other.ErrorSquares
	t.Products += other.Products
}

func measure[T dense.Float](before, after []float64, delta []T, radius float64) Tally {
	var unchanged int
	var noiseSquares, errorSquares, products float64
	for k, w := range before {
		change, d := after[k]-w, float64(delta[k])
		if math.Float64bits(change)<<1 == 0 { // an integer test needs no branch
			unchanged++
		}
		off := change/radius - d
		noiseSquares += d * d
		errorSquares += off * off
		products += off * d
	}
	return Tally{float64(len(before)), float64(unchanged), noiseSquares, errorSquares, products}
}

// storedNorm estimates the spectral norm of one matrix's stored change, which would
// cost as much to measure as the draw did to make. The tally may be of a sample of its entries.
//
// The change is a multiple of Δ plus noise that is uncorrelated with it. The upper edge
// of such a sum's spectrum follows from the Stieltjes transform of Δ's limiting law
// (Dozier and Silverstein's information-plus-noise model). A flat Δ has Σ = I.
func (t Tally) storedNorm(rows, cols int, flat bool) float64 {
	n, m := float64(min(rows, cols)), float64(max(rows, cols))
	gain := 1 + t.Products/t.NoiseSquares
	residualSquares := max(0, t.ErrorSquares-t.Products*t.Products/t.NoiseSquares)
	noise := residualSquares / t.Entries * m // the mean squared length of a row of the residual
	if !(gain > 0) {
		return math.Sqrt(noise) * (1 + math.Sqrt(n/m))
	}
	noise /= gain * gain
	smallest := (m - n) / (m + n)
	edge := math.Inf(1)
	for gap := 1e-12; gap < 1e6; gap *= 1.3 {
		w, stieltjes := 1+gap, 1/gap
		if !flat {
			stieltjes = (math.Sqrt((w-smallest*smallest)/gap) - smallest) / ((1 - smallest) * w)
		}
		stretch := 1 + n/m*noise*stieltjes
		edge = min(edge, w*stretch*stretch+noise*(1-n/m)*stretch)
	}
	return gain * math.Sqrt(edge)
}

// A Rounding is what rounding did to the matrices of one tensor.
type Rounding struct {
	// StoredNorm is the largest spectral norm of a matrix's change, in units of its radius.
	StoredNorm float64
	total      Tally
}

// AddMatrix includes the tally of a rows×cols matrix that the named method drew.
func (r *Rounding) AddMatrix(t Tally, rows, cols int, method string) {
	r.total.Add(t)
	if t.Entries > 0 && method != "gaussian" { // whose draws are in no ball to begin with
		r.StoredNorm = max(r.StoredNorm, t.storedNorm(rows, cols, method == "approx"))
	}
}

// RoundedAway returns the share of entries that did not change.
func (r *Rounding) RoundedAway() float64 { return r.total.Unchanged / max(1, r.total.Entries) }

// RelativeError returns the Frobenius norm of the rounding, relative to that of ρ·Δ.
func (r *Rounding) RelativeError() float64 {
	if r.total.Entries == 0 {
		return 0
	}
	return math.Sqrt(r.total.ErrorSquares / r.total.NoiseSquares)
}

// Swamped reports whether rounding undid most of a perturbation, or added an error over half its size.
func Swamped(roundedAway, relativeError float64) bool {
	return roundedAway > 0.5 || relativeError > 0.5
}

// inflatedNorm is the stored norm from which a change counts as outside the ball.
const inflatedNorm = 1.1

// Distortion foresees how rounding would spoil a draw of this radius, and returns "" if it would not.
// It adds normal noise with the draw's variance to a sample of the matrix's stored entries.
func Distortion(m Matrix, sample []byte, radius float64, method string) string {
	weights := Values{sample, m.Type}
	deviation := 1 / math.Sqrt(float64(m.Rows+m.Cols+1))
	if method == "approx" {
		deviation = 1 / math.Sqrt(float64(max(m.Rows, m.Cols)))
	}
	random := rand.New(rand.NewPCG(0, 0))
	delta := make([]float64, weights.Len())
	for k := range delta {
		delta[k] = deviation * random.NormFloat64()
	}
	tally, err := Add(Values{make([]byte, len(sample)), m.Type}, weights, delta, radius, true)
	if err != nil { // an overflow, which only the draw itself can confirm
		return ""
	}
	var r Rounding
	r.AddMatrix(tally, m.Rows, m.Cols, method)
	switch {
	case Swamped(r.RoundedAway(), r.RelativeError()):
		return fmt.Sprintf("rounding swamps the noise of %s (%s), where %.0f%% of the changes round away",
			m.Name, m.Type, 100*r.RoundedAway())
	case r.StoredNorm >= inflatedNorm:
		return fmt.Sprintf("rounding takes the noise of %s (%s) outside the ball, to about %.2f times the radius",
			m.Name, m.Type, r.StoredNorm)
	}
	return ""
}
