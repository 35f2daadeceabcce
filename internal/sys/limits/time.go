package limits

import (
	"context"
	"errors"
	"math"
	"strconv"
	"time"

	"github.com/ballsample/ballsample/internal/sys/fault"
)

// ErrTime is in every refusal by [Time].
var ErrTime = errors.New("over the limit")

type hoursKey struct{}

// WithHours moves the limit on time, which may be infinite.
func WithHours(ctx context.Context, hours float64) context.Context {
	return context.WithValue(ctx, hoursKey{}, hours)
}

// Untimed lifts the default limit, for a job that is limited by its size. One that was asked for stays.
func Untimed(ctx context.Context) context.Context {
	if ctx.Value(hoursKey{}) != nil {
		return ctx
	}
	return WithHours(ctx, math.Inf(1))
}

// Hours returns the limit on time.
func Hours(ctx context.Context) float64 {
	if hours, moved := ctx.Value(hoursKey{}).(float64); moved {
		return hours
	}
	return 1
}

// Time refuses a job that is estimated to take longer than the limit, on one core. The estimate is the
// same on every machine, so that a request works either everywhere or nowhere.
func Time(ctx context.Context, nanos float64, cause string) error {
	hours, limit := nanos/float64(time.Hour), Hours(ctx)
	if hours <= limit {
		return nil
	}
	limitText := "one hour"
	if limit != 1 {
		limitText = strconv.FormatFloat(limit, 'g', -1, 64) + " hours"
	}
	// What it shows must be over the limit even when it is rounded.
	const room = 2 // in the limit that it suggests, for an estimate that rises as the job learns more
	return fault.Invalidf("this would take about %.6g hours on one core, %w of %s, since %s: allow that with %v",
		twoDigits(max(hours, 1.051*limit)), ErrTime, limitText, cause, fault.Flag("max-hours").Set(twoDigits(room*hours)))
}

func twoDigits(x float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 2, 64), 64) // which reads its own output
	return rounded
}

// Advise adds to a refusal the ways around it.
func Advise(refusal error, ways ...fault.Message) error {
	for i, way := range ways {
		joint := ", or"
		if i == 0 && !errors.Is(refusal, ErrTime) { // which has one way already
			joint = ":"
		}
		refusal = fault.Invalidf("%w%s %v", refusal, joint, way)
	}
	return refusal
}
