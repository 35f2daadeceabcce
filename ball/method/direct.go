package method

import "github.com/ballsample/ballsample/internal/num/ensemble"

var directMethod = &Method{
	Name: "direct", Uses: Sample | Compare | Perturb,
	matrices: ensembleOpener(ensemble.Uniform),
}
