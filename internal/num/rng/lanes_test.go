package rng

import "testing"

func someStreams() (streams [Lanes]Stream) {
	for lane := range streams {
		streams[lane] = NewKey(1, "").Stream(0, Entries, uint64(lane))
	}
	return streams
}

func testInterleaved[T float32 | float64](t *testing.T) {
	streams, twins := someStreams(), someStreams()
	for _, steps := range []int{0, 1, 7, 256, 300_000} { // enough to reach the tail and every wedge
		got := make([]T, Lanes*steps)
		InterleavedNormals(&streams, got)
		for k, x := range got {
			if want := T(twins[k%Lanes].Normal()); x != want {
				t.Fatalf("variate %d of %d is %v, want %v", k, len(got), x, want)
			}
		}
	}
	if streams != twins {
		t.Error("the streams end in other states")
	}
}

func TestInterleavedNormalsAreThoseOfEachStream(t *testing.T) {
	t.Run("float32", testInterleaved[float32])
	t.Run("float64", testInterleaved[float64])
}

func BenchmarkNormalsInLanes(b *testing.B) {
	streams, dst := someStreams(), make([]float32, 2048)
	b.Run("one stream", func(b *testing.B) {
		for b.Loop() {
			Normals(&streams[0], dst)
		}
	})
	b.Run("interleaved", func(b *testing.B) {
		for b.Loop() {
			InterleavedNormals(&streams, dst)
		}
	})
}
