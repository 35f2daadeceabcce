package method

import (
	"github.com/ballsample/ballsample/jacobi"
	"github.com/ballsample/ballsample/spectrum"
)

var jacobiForm = spectrum.OpenerOf(new(jacobi.Sampler))

var jacobiMethod = &Method{
	Name: "jacobi", Uses: Sample | Sigma | Compare, Complex: true, Digits: true,
	Habits: Habits{Weight: func(n float64) float64 { return n * (300 + 11*n) }},
	forms:  []spectrum.Opener{jacobiForm},
}
