//go:build !purego

package sliced

func vectorKernels() []kernel { return []kernel{{"neon", multipleNEON, stepNEON}} }

//go:noescape
func multipleNEON(o *operands)

//go:noescape
func stepNEON(o *operands)
