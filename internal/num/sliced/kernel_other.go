//go:build !(amd64 || arm64) || purego

package sliced

func vectorKernels() []kernel { return nil }
