package text

import (
	"math"
	"slices"

	"github.com/ballsample/ballsample/internal/format/array"
)

// maxLabels is how many leading columns may turn out to number the rows.
const maxLabels = 3

// countingColumns returns how many leading columns number the rows, although no header
// says so. They hold whole numbers from 0 up, the last of them varies, and other columns
// hold fractions: no sampler, however wrong, is likely to give that.
func countingColumns(a *array.Array, cols int) (count int) {
	stride := cols * a.Parts()
	if !slices.ContainsFunc(a.Data, func(x float64) bool { return x != math.Trunc(x) }) {
		return 0
	}
	for j := range min(maxLabels, cols-1) {
		varies := false
		for at := j * a.Parts(); at < len(a.Data); at += stride {
			if x := a.Data[at]; x < 0 || x != math.Trunc(x) {
				return count
			}
			varies = varies || a.Data[at] != a.Data[j*a.Parts()]
		}
		if varies {
			count = j + 1
		}
	}
	return count
}

// dropColumns removes the first few of cols columns.
func dropColumns(a *array.Array, cols, dropped int) {
	kept := a.Data[:0]
	for row := range slices.Chunk(a.Data, cols*a.Parts()) {
		kept = append(kept, row[dropped*a.Parts():]...)
	}
	a.Data = kept
}
