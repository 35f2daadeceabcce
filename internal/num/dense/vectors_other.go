//go:build !amd64 || purego

package dense

import "github.com/ballsample/ballsample/internal/num/scalar"

const vectors = false

var vectorProducts map[scalar.Type]rowProducts

func combineAVX2(*float64, int, *float64, int, *float64, int, int) {}
func reduceAVX2(*float32, *float64, int, float64, float64)         {}
func transposeFloat32(*float32, int, *float32, int, int)           {}
func transposeFloat64(*float64, int, *float64, int, int)           {}
