package rng

import "math/bits"

// Lanes is the number of streams that [InterleavedNormals] advances together.
const Lanes = 8

// lanes is what sureLanes works on. It takes steps until one has a doubtful candidate, stores every
// candidate, and leaves here what is needed to settle those of its last step.
type lanes struct {
	a, b, c, d [Lanes]uint64 // the streams
	layer      [Lanes]uint64
	candidate  [Lanes]float64
	doubtful   uint // a bit for each lane
	steps      int
}

// laneTable holds, for each layer, the step between its positions and the edge of the layer above.
var laneTable = func() (table [layers][2]float64) {
	for layer := range table {
		table[layer] = [2]float64{shortcuts.step[layer], layerEdge[layer+1]}
	}
	return table
}()

func (l *lanes) stream(lane int) Stream { return Stream{l.a[lane], l.b[lane], l.c[lane], l.d[lane]} }

func (l *lanes) setStream(lane int, s Stream) {
	l.a[lane], l.b[lane], l.c[lane], l.d[lane] = s.a, s.b, s.c, s.d
}

// InterleavedNormals sets dst[Lanes·k + i] to the k-th variate that streams[i].Normal would return.
// Lanes must divide its length. It is faster than [Normals] only if [HasLanes].
func InterleavedNormals[T float32 | float64](streams *[Lanes]Stream, dst []T) {
	if !hasLanes {
		for k := range dst {
			dst[k] = T(streams[k%Lanes].Normal())
		}
		return
	}
	var l lanes
	for lane, s := range streams {
		l.setStream(lane, s)
	}
	for len(dst) >= Lanes {
		switch first := any(&dst[0]).(type) {
		case *float32:
			sureLanesFloat32(&l, first, len(dst)/Lanes, &laneTable[0])
		case *float64:
			sureLanesFloat64(&l, first, len(dst)/Lanes, &laneTable[0])
		}
		last := dst[(l.steps-1)*Lanes:][:Lanes]
		for rest := l.doubtful; rest != 0; rest &= rest - 1 {
			lane := bits.TrailingZeros(rest)
			s := l.stream(lane)
			last[lane] = T(s.settle(l.candidate[lane], l.layer[lane]))
			l.setStream(lane, s)
		}
		dst = dst[l.steps*Lanes:]
	}
	for lane := range streams {
		streams[lane] = l.stream(lane)
	}
}

// HasLanes reports whether this CPU advances the streams in one vector.
func HasLanes() bool { return hasLanes }
