package table

import (
	"context"
	"errors"
	"math"
	"testing"
)

// Package marginal tests the values and the integrals, against exact laws.

func TestRoughFunctionsAreNotInterpolated(t *testing.T) {
	kinked := Table{Workers: 1, Exact: func(_ context.Context, z float64) (Point, error) {
		return Point{z, z + 1e-7*math.Abs(z-0.3), 1 + math.Copysign(1e-7, z-0.3)}, nil
	}}
	if _, err := kinked.Near(t.Context(), 0, -Farthest, Farthest); !errors.Is(err, errRough) {
		t.Errorf("got %v", err)
	}
}
