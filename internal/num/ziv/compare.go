package ziv

import (
	"context"
	"math"
	"math/big"
	"slices"

	"github.com/ballsample/ballsample/internal/num/bigmath"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// CheckBits lie between two precisions that check each other. That is a whole word of a big.Float, so the
// two differ even where a precision is rounded up to whole words.
const CheckBits = 64

// Twice returns a [Formula.Try] for results that nothing but a second run can vouch for. It runs at the
// attempt's precision and then at gap bits fewer, and wants each of the values to share so many bits.
func Twice[T any](
	bits, gap uint, run func(ctx context.Context, prec uint) (T, error), values func(T) []*big.Float,
) func(ctx context.Context, prec uint) (T, float64, error) {
	return func(ctx context.Context, prec uint) (T, float64, error) {
		ctx = progress.Scale(ctx, 0.5)
		fine, err := run(ctx, prec)
		if err != nil {
			return fine, 0, err
		}
		coarse, err := run(ctx, prec-gap)
		if err != nil {
			return fine, 0, err
		}
		return fine, Missing(values(coarse), values(fine), bits), nil
	}
}

// Missing compares the non-zero values of two runs, and returns by how many bits the worst pair falls
// short of sharing so many.
func Missing(coarse, fine []*big.Float, bits uint) float64 {
	const noiseBits = 24 // agreement in fewer says nothing of how many were lost
	shared := SharedBits(coarse, fine)
	if shared < min(noiseBits, float64(bits)) {
		return math.Inf(1)
	}
	return float64(bits) - shared
}

// SharedBits returns the fewest leading bits that a value shares with its twin in want. A zero there
// shares none, since it is what total cancellation leaves.
func SharedBits(got, want []*big.Float) float64 {
	shared := math.Inf(1)
	for i, value := range want {
		if value.Sign() == 0 {
			return math.Inf(-1)
		}
		shared = min(shared, bigmath.SharedBits(got[i], value))
	}
	return shared
}

// SharedDigits returns to how many significant digits, at most limit, all of got round as want does.
func SharedDigits(got, want []*big.Float, limit int) int {
	digits := limit
	for i, value := range want {
		digits = int(max(0, min(float64(digits), bigmath.SharedBits(got[i], value)*math.Log10(2))))
	}
	for digits > 0 && !bigmath.RoundAlike(got, want, digits) {
		digits--
	}
	return digits
}

// A Reference measures unchecked values against the true ones.
type Reference struct {
	Values   []*big.Float
	verified int // their digits
	round    func(ctx context.Context, digits int) ([]*big.Float, error)
}

// ReferenceDigits returns those of a reference for values of prec bits.
func ReferenceDigits(prec int) int {
	const spareDigits = 2 // so that its own error is small beside that of the last bit
	return bigmath.Digits(prec) + spareDigits
}

// NewReference returns one of so many digits, at least [ReferenceDigits]. round gives the true values as [Round] does.
func NewReference(
	ctx context.Context, verified int, round func(ctx context.Context, digits int) ([]*big.Float, error),
) (*Reference, error) {
	values, err := round(ctx, verified)
	return &Reference{values, verified, round}, err
}

// CorrectDigits returns to how many significant digits values of prec bits all round as the true ones do.
func (r *Reference) CorrectDigits(ctx context.Context, got []*big.Float, prec int) (int, error) {
	digits := SharedDigits(got, r.Values, bigmath.Digits(prec))
	for ; digits > 0; digits = SharedDigits(got, r.Values, digits-1) {
		nearTie := func(x *big.Float) bool { return decimal(digits).nearTie(x, r.verified) }
		if !slices.ContainsFunc(r.Values, nearTie) {
			break
		}
		// The reference may lie on the wrong side of that tie.
		settled, err := r.round(progress.Scale(ctx, 0), digits)
		if err != nil || bigmath.RoundAlike(got, settled, digits) {
			return digits, err
		}
	}
	return digits, nil
}
