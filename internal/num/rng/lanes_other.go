//go:build !amd64 || purego

package rng

const hasLanes = false

func sureLanesFloat32(*lanes, *float32, int, *[2]float64) {}
func sureLanesFloat64(*lanes, *float64, int, *[2]float64) {}
