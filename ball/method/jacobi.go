package method

import (
	"github.com/ballsample/ballsample/jacobi"
	"github.com/ballsample/ballsample/spectrum"
)

var jacobiMethod = &Method{
	Name: "jacobi", Uses: Sample | Sigma | Compare, Digits: true, forms: []spectrum.Opener{jacobi.Open},
}
