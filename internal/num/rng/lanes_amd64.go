//go:build !purego

package rng

import "golang.org/x/sys/cpu"

var hasLanes = cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ

//go:noescape
func sureLanesFloat32(l *lanes, dst *float32, steps int, table *[2]float64)

//go:noescape
func sureLanesFloat64(l *lanes, dst *float64, steps int, table *[2]float64)
