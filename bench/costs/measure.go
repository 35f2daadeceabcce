package main

import (
	"cmp"
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"github.com/ballsample/ballsample/spectrum"
)

// A measurement is what a job took on one core.
type measurement struct {
	Nanos, Bytes float64
	Stopped      bool   `json:",omitempty"` // it took longer still
	Failure      string `json:",omitempty"`
}

// measure runs a job in a process of its own, so that the peak memory is its own.
func measure(ctx context.Context, job int, patience time.Duration) (m measurement, err error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, os.Args[0], "-job", strconv.Itoa(job))
	cmd.Env, cmd.Stderr = append(os.Environ(), "GOMAXPROCS=1"), os.Stderr
	out, err := cmd.Output()
	if ctx.Err() != nil {
		return measurement{Nanos: float64(patience), Stopped: true}, nil //nolint:nilerr // that is a result
	}
	if err == nil {
		err = json.Unmarshal(out, &m)
	}
	return m, err
}

// run makes the draw in this process. It repeats a quick one, and keeps the least time.
func (j job) run() (m measurement) {
	const enough = 30 * time.Millisecond
	before := peakBytes()
	for spent := time.Duration(0); spent < enough; {
		start := time.Now()
		if err := j.draw(context.Background()); err != nil {
			return measurement{Failure: err.Error()}
		}
		took := time.Since(start)
		spent += took
		m.Nanos = min(float64(took), cmp.Or(m.Nanos, float64(took)))
		m.Bytes = cmp.Or(m.Bytes, peakBytes()-before)
	}
	return m
}

func (j job) draw(ctx context.Context) error {
	sampler, request, err := j.open()
	switch {
	case err != nil:
	case j.prec > 0:
		_, err = sampler.SampleAt(ctx, request, j.prec)
	case j.digits > 0:
		_, err = sampler.Sample(ctx, request, j.digits)
	default:
		err = sampler.Floats(ctx, make([]float64, cmp.Or(j.top, j.n)), request, spectrum.Accuracy{})
	}
	return err
}

// peakBytes returns the largest resident set so far, or 0 on a system that does not say.
func peakBytes() float64 {
	status, _ := os.ReadFile("/proc/self/status")
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	number, _, _ := strings.Cut(rest, "kB")
	kilobytes, _ := strconv.ParseFloat(strings.TrimSpace(number), 64)
	return 1024 * kilobytes
}
