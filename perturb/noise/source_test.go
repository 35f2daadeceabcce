package noise

import (
	"bytes"
	"errors"
	"io/fs"
	"testing"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/ensemble"
	"github.com/ballsample/ballsample/internal/num/scalar"
)

// In order: one that comes in slabs, one that gets all cores, and some that go side by side.
var matrices = []Matrix{
	{"tall", 200_000, 70, scalar.F32}, {"large", 700, 800, scalar.BF16},
	{"a", 30, 40, scalar.F64}, {"b", 40, 30, scalar.F16}, {"c", 3, 3, scalar.F32}, {"d", 1, 1, scalar.F64},
}

func ballDraw[T dense.Float](t *testing.T, m Matrix) []byte {
	draw := make([]T, m.Rows*m.Cols)
	unshrunk := 1 / ensemble.Inside[T](1)
	sampler, err := ball.New(ball.Config{Rows: m.Rows, Cols: m.Cols, Radius: unshrunk, Seed: 3, Name: m.Name})
	if err == nil {
		switch draw := any(draw).(type) {
		case []float32:
			err = ball.Fill(t.Context(), sampler, draw, 7)
		case []float64:
			err = ball.Fill(t.Context(), sampler, draw, 7)
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	return dense.Recast[byte](draw)
}

func start(t *testing.T, step Step, first int) *Source {
	source, err := Start(t.Context(), step, first, new(Memory))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(source.Close)
	return source
}

func TestASourceGivesTheDrawsOfPackageBall(t *testing.T) {
	for _, workers := range []int{1, 2} {
		source := start(t, Step{Seed: 3, Draw: 7, Workers: workers, Matrices: matrices}, 0)
		for i, m := range matrices {
			if m.Name == "b" { // a reader may leave out any matrix, and any entries
				continue
			}
			want := ballDraw[float32](t, m)
			if m.Type == scalar.F64 {
				want = ballDraw[float64](t, m)
			}
			entries := m.Rows * m.Cols
			var got []byte
			for _, run := range [][2]int{{entries / 3, entries / 2}, {entries / 2, entries}} {
				err := source.Read(i, run[0], run[1]-run[0], func(noise []byte) error {
					got = append(got, noise...)
					return nil
				})
				if err != nil {
					t.Fatal(err)
				}
			}
			if !bytes.Equal(got, want[entries/3*m.noiseSize():]) {
				t.Errorf("%s differs with %d workers", m.Name, workers)
			}
		}
	}
}

func TestASourceRefusesWhatItCannotGive(t *testing.T) {
	ignore := func([]byte) error { return nil }
	if err := start(t, Step{Matrices: matrices}, 3).Read(2, 0, 1, ignore); err == nil {
		t.Error("it read backwards")
	}
	if err := start(t, Step{Matrices: matrices}, 5).Read(5, 0, 2, ignore); err == nil {
		t.Error("it read past the end")
	}
	huge := Step{Matrices: []Matrix{{"huge", 100_000, 1e9, scalar.F32}}}
	if err := start(t, huge, 0).Read(0, 0, 1, ignore); !errors.Is(err, fs.ErrInvalid) {
		t.Errorf("got %v", err)
	}
}
