package study

import (
	"maps"
	"slices"
)

// A histogram counts the draws that lost each number of bits.
type histogram map[int]int

// ranked returns an order statistic of the losses: the least for 0, the next for 1, and so on.
func (h histogram) ranked(before int) (lost int) {
	for _, lost = range slices.Sorted(maps.Keys(h)) {
		if before -= h[lost]; before < 0 {
			break
		}
	}
	return lost
}

// A trial is one draw at one precision.
type trial struct {
	lost          []int // by each value
	correctDigits int
	seconds       float64
	brokeDown     bool
}

// A tally sums up the trials at one precision.
type tally struct {
	draws, leastDigits int
	seconds            float64
	brokeDown          bool
	worst              histogram
	byValue            []histogram
}

func (t *tally) add(next trial) {
	if t.draws == 0 {
		t.leastDigits, t.worst = next.correctDigits, histogram{}
		for range next.lost {
			t.byValue = append(t.byValue, histogram{})
		}
	}
	t.draws++
	t.leastDigits = min(t.leastDigits, next.correctDigits)
	t.seconds += next.seconds
	t.brokeDown = t.brokeDown || next.brokeDown
	t.worst[slices.Max(next.lost)]++
	for i, lost := range next.lost {
		t.byValue[i][lost]++
	}
}

func (t *tally) row() PrecisionRow {
	detail := &LossDetail{BitsLostMin: t.worst.ranked(0), BitsLostMax: t.worst.ranked(t.draws - 1)}
	for _, h := range t.byValue {
		detail.BitsLostByValue = append(detail.BitsLostByValue, h.ranked(t.draws/2))
	}
	return PrecisionRow{
		CorrectDigits: t.leastDigits, Seconds: t.seconds / float64(t.draws),
		BitsLost: t.worst.ranked(t.draws / 2), BrokeDown: t.brokeDown, LossDetail: detail,
	}
}
