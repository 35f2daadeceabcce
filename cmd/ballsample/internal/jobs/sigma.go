package jobs

import (
	"github.com/ballsample/ballsample/cmd/ballsample/internal/spectra"
	"github.com/ballsample/ballsample/internal/engine/method"
)

// Sigma asks for singular values. The seed comes later, since not every such job needs one.
type Sigma struct {
	Draws
	Top      int      `json:"top"`
	Digits   int      `json:"digits"`
	Prec     int      `json:"prec"`
	Given    []Number `json:"given"`
	Uniforms []Number `json:"uniforms"`
}

// Spectra is a Sigma that is ready to be drawn.
type Spectra struct {
	*spectra.Run
	Caveat Caveat
}

// Open checks the request, and picks the method if none was given.
func (q Sigma) Open() (*Spectra, error) {
	err := q.Require()
	if err != nil {
		return nil, err
	}
	job := spectra.Job{
		Rows:    q.Rows,
		Cols:    q.Cols,
		Complex: q.Field == "complex",
		Method:  q.Method,
		Name:    q.Name,
		First:   q.First,
		Count:   q.Len(),
		Workers: q.Workers,
		Top:     q.Top,
		Digits:  q.Digits,
		Prec:    q.Prec,
	}
	if job.Radius, _, err = q.Radius.radius(); err != nil {
		return nil, err
	}
	if job.Given, err = exactValues("given", q.Given); err != nil {
		return nil, err
	}
	if job.Uniforms, err = exactValues("uniform", q.Uniforms); err != nil {
		return nil, err
	}
	run, err := job.Prepare()
	if err != nil {
		return nil, err
	}
	return &Spectra{Run: run, Caveat: CaveatOf(method.Sigma, run.Method.Name, q.Size)}, nil
}
