package study

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"slices"

	"github.com/ballsample/ballsample/ball"
	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/spectrum"
)

// A LossConfig asks how many bits the forms of the recursion lose, at several sizes.
type LossConfig struct {
	Sizes      [][2]int    // rows and columns
	Method     ball.Method // the three forms of the corrected recursion if empty
	Seed, Draw uint64
	Workers    int  // 0 means all cores
	Gap        bool // measure the radius less each value
	Count      int  // of draws, from Draw on; 0 means 1
}

// A LossRow is the outcome for one form at one size.
type LossRow struct {
	Rows   int         `json:"n"`
	Cols   int         `json:"m"`
	Method ball.Method `json:"method"`
	PrecisionRow
}

// Losses runs each form at a precision that should leave it some 64 bits, and [Published] in float64. It leaves
// a form out at the sizes that are over its limit, unless no form can take the size.
func Losses(ctx context.Context, c LossConfig) ([]LossRow, error) {
	const spareBits = 64
	c.Count = cmp.Or(c.Count, 1)
	if err := limits.Draws(c.Draw, c.Count); err != nil {
		return nil, err
	}
	forms := slices.DeleteFunc(method.For(method.Precision), func(m *method.Method) bool { return !m.Recursion })
	if c.Method != "" {
		form, err := method.Find(method.Precision, string(c.Method))
		if err != nil {
			return nil, err
		}
		forms = []*method.Method{form}
	}
	var rows []LossRow
	var samplers []*spectrum.Sampler
	for _, size := range c.Sizes {
		before := len(rows)
		for i, form := range forms {
			config := spectrum.Config{Rows: size[0], Cols: size[1], Seed: c.Seed, Workers: c.Workers, Gap: c.Gap}
			sampler, err := method.Job{Use: method.Precision, Method: form.Name, Config: config}.Open()
			if errors.Is(err, fs.ErrInvalid) && (len(rows) > before || i+1 < len(forms)) {
				continue
			}
			if err != nil {
				return nil, err
			}
			samplers = append(samplers, sampler)
			bits := sampler.BitsAt(sampler.ExpectedLoss() + spareBits) // more than its values have would hide the loss
			rows = append(rows, LossRow{size[0], size[1], ball.Method(form.Name), PrecisionRow{Bits: bits}})
		}
	}
	ctx = progress.Scale(ctx, 1/float64(len(rows)))
	draw := func(i int) spectrum.Request { return spectrum.Request{Draw: c.Draw + uint64(i)} }
	for i := range rows {
		measured, err := Precision(ctx, samplers[i], PrecisionConfig{Bits: []int{rows[i].Bits}, Count: c.Count, Request: draw})
		if err != nil {
			return nil, err
		}
		rows[i].PrecisionRow, samplers[i] = measured[0], nil // which may hold gigabytes
	}
	return rows, nil
}
