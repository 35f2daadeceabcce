//go:build purego || !(amd64 || arm64)

package dense

func vectorKernels() []any { return nil }
