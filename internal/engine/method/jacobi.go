package method

import "github.com/ballsample/ballsample/jacobi"

var jacobiMethod = &Method{
	Name: "jacobi", Uses: Sample | Sigma | Compare, Complex: true, Digits: true,
	spectrum: func(c Config) (*Spectrum, error) {
		s, err := jacobi.New(jacobi.Config{
			Rows:    c.Rows,
			Cols:    c.Cols,
			Complex: c.Complex,
			Seed:    c.Seed,
			Name:    c.Name,
			Workers: c.Workers,
		})
		n := float64(c.rank())
		return &Spectrum{Cost: Cost{Nanos: n * (300 + 11*n)}, Fill: s.Fill, Digits: s.Sample, At: s.SampleAt}, err
	},
}
