package perturb

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/ballsample/ballsample/internal/num/lawtest"
	"github.com/ballsample/ballsample/internal/num/scalar"
)

func TestEachPartGetsItsNamedDrawAndItsOwnRadius(t *testing.T) {
	const experts, rows, cols = 2, 200, 300 // more than one chunk
	blocks := map[string][][4]int{          // first and last row, first and last column
		"rows:50+150": {{0, 50, 0, cols}, {50, rows, 0, cols}},
		"cols:3":      {{0, rows, 0, 100}, {0, rows, 100, 200}, {0, rows, 200, cols}},
	}
	w := weights("experts.up", scalar.F64, experts, rows, cols)
	for split, parts := range blocks {
		out, r := run(t, Config{Radius: 0.1, Relative: true, RMS: true, Seed: 4, Split: []SplitRule{{"*", split}}}, w)
		for i := range experts {
			before := mat.NewDense(rows, cols, w.values()[i*rows*cols:][:rows*cols])
			after := mat.NewDense(rows, cols, out[w.name].values()[i*rows*cols:][:rows*cols])
			for p, b := range parts {
				part := mat.DenseCopyOf(before.Slice(b[0], b[1], b[2], b[3]))
				height, width := part.Dims()
				radius := 0.1 * lawtest.SingularValues(part)[0] * math.Sqrt(float64(height)/float64(width))
				want := mat.NewDense(height, width, drawOf(fmt.Sprintf("experts.up[%d][%d]", i, p), height, width, 4))
				want.Scale(radius, want)
				want.Add(want, part)
				reported := r.Tensors[0].Radii[i*len(parts)+p]
				if !mat.EqualApprox(after.Slice(b[0], b[1], b[2], b[3]), want, 1e-9) ||
					math.Abs(reported/radius-1) > 1e-9 {
					t.Errorf("%s: part %d of expert %d differs, with radius %v for %v", split, p, i, reported, radius)
				}
			}
		}
	}
}

func TestOnePartIsNoSplit(t *testing.T) {
	w := f32("w", 6, 4)
	want, _ := run(t, Config{Radius: 1}, w)
	got, r := run(t, Config{Radius: 1, Split: []SplitRule{{"*", "rows:2"}, {"w", "cols:1"}}}, w)
	if !bytes.Equal(got["w"].data, want["w"].data) || r.Tensors[0].SplitAxis != "" {
		t.Errorf("got %+v", r.Tensors[0])
	}
}

func TestASplitWhenWidened(t *testing.T) {
	w := weights("w", scalar.BF16, 5, 12)
	c := Config{Radius: 0.5, Relative: true, Split: []SplitRule{{"w", "cols:2+10"}}}
	want, _ := run(t, c, w)
	c.DType = "f32"
	wide, _ := run(t, c, w)
	if rounded := filled("", scalar.BF16, wide["w"].values()); !bytes.Equal(rounded.data, want["w"].data) {
		t.Error("the widened weights do not round to the short ones")
	}
}

func TestBadSplits(t *testing.T) {
	causes := map[SplitRule]string{
		{"w", "rows:4"}:                    "do not make 4 equal parts",
		{"w", "cols:1+2"}:                  "add up to 3",
		{"v", "rows:2"}:                    "matches no tensor",
		{"w", "rows:0"}:                    "write rows or cols",
		{"w", "rows:3+"}:                   "write rows or cols",
		{"w", "0:2"}:                       "write rows or cols",
		{"w", "rows:99999999999999999999"}: "write rows or cols",
	}
	for rule, cause := range causes {
		_, err := NewPlan([]Parameter{
			{Name: "w", Shape: []int{6, 4}, Type: "F32"},
		}, Config{Radius: 1, Split: []SplitRule{rule}})
		if !errors.Is(err, fs.ErrInvalid) || !strings.Contains(err.Error(), cause) {
			t.Errorf("%v: got %v", rule, err)
		}
	}
}
