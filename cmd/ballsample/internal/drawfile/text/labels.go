package text

import (
	"math"
	"slices"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
)

// maxLabels is how many leading columns may turn out to number the rows.
const maxLabels = 3

// countingColumns returns how many leading columns number the rows, although no header
// says so. They hold whole numbers from 0 up, while other columns hold fractions, and the
// last of them counts on by 1 or varies over many rows. No sampler is likely to give that.
func countingColumns(a *array.Array, cols int) (count int) {
	const manyRows = 20
	stride := cols * a.Parts()
	if !slices.ContainsFunc(a.Data, func(x float64) bool { return x != math.Trunc(x) }) {
		return 0
	}
	for j := range min(maxLabels, cols-1) {
		counts, previous := false, a.Data[j*a.Parts()]
		for at := j * a.Parts(); at < len(a.Data); at += stride {
			x := a.Data[at]
			if x < 0 || x != math.Trunc(x) {
				return count
			}
			counts = counts || x-previous == 1 || x != previous && len(a.Data) >= manyRows*stride
			previous = x
		}
		if counts {
			count = j + 1
		}
	}
	return count
}

// dropColumns removes the first few of cols columns.
func dropColumns(a *array.Array, cols, dropped int) {
	a.Data = withoutColumns(a.Data, cols*a.Parts(), dropped*a.Parts())
	a.Texts = withoutColumns(a.Texts, cols, dropped)
}

func withoutColumns[T any](table []T, cols, dropped int) []T {
	kept := table[:0]
	for row := range slices.Chunk(table, cols) {
		kept = append(kept, row[dropped:]...)
	}
	return kept
}
