package limits

import (
	"context"
	"errors"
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

// WithDefaultHours moves the limit on time to at least so many hours, unless the caller has set one.
func WithDefaultHours(ctx context.Context, hours float64) context.Context {
	if hours <= 1 || ctx.Value(hoursKey{}) != nil {
		return ctx
	}
	return WithHours(ctx, hours)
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
// It suggests a longer limit only if there is memory for the job's bytes.
func Time(ctx context.Context, nanos, bytes float64, cause string) error {
	hours, limit := nanos/float64(time.Hour), Hours(ctx)
	if hours <= limit {
		return nil
	}
	limitText := "one hour"
	if limit != 1 {
		limitText = strconv.FormatFloat(limit, 'g', -1, 64) + " hours"
	}
	shown := twoDigits(max(hours, 1.051*limit)) // which is over the limit even when it is rounded
	refusal := fault.Invalidf("this would take about %.6g hours on one core, %w of %s, since %s",
		shown, ErrTime, limitText, cause)
	if short := Memory(bytes); short != nil {
		return fault.Invalidf("%w; besides, %w", refusal, short)
	}
	const room = 2 // in the limit that it suggests, for an estimate that rises as the job learns more
	return Advise(refusal, fault.Textf("allow that with %v", fault.Setting("MaxHours").Set(twoDigits(room*hours))))
}

func twoDigits(x float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 2, 64), 64) // which reads its own output
	return rounded
}

// advised is a refusal that names a way around it.
type advised struct{ error }

func (a advised) Unwrap() error { return a.error }

// Advise adds to a refusal the ways around it. The caller has made sure that each works.
func Advise(refusal error, ways ...fault.Message) error {
	for _, way := range ways {
		joint := ":"
		if errors.As(refusal, new(advised)) {
			joint = ", or"
		}
		refusal = advised{fault.Invalidf("%w%s %v", refusal, joint, way)}
	}
	return refusal
}
