package ballsample

import (
	"context"

	"github.com/ballsample/ballsample/internal/sys/limits"
)

// WithMaxHours returns a context under which this module refuses a draw or a law only if it is estimated to take
// over so many hours on one core. The default is one hour, or three for zrecursion, and the limit may be infinite. It stops no work that
// has begun, for which [context.WithTimeout] serves.
func WithMaxHours(ctx context.Context, hours float64) context.Context {
	return limits.WithHours(ctx, hours)
}
