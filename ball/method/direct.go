package method

import "github.com/ballsample/ballsample/internal/num/ensemble"

var directMethod = &Method{
	Name: "direct", Uses: Sample | Compare | Perturb, Complex: true,
	matrices: ensembleOpener(ensemble.Uniform),
}
