package method

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/big"

	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/spectrum"
)

// Inputs replace some of the randomness behind a matrix's singular values.
type Inputs struct {
	// Given fixes the leading values of every draw: strictly decreasing, above 0 and at most the radius.
	// If they are all those of a whole matrix, they may also be equal or 0.
	Given []*big.Rat
	// Uniforms, if not nil, returns the numbers that a draw inverts in place of the seed's, such as a point of
	// a quasi-random sequence: one in (0, 1) for each value that is not given. It is called from several
	// goroutines at once, and may be called for draw 0 whichever draws are made.
	Uniforms func(draw uint64) []*big.Rat
}

// Any reports whether there are inputs.
func (in Inputs) Any() bool { return len(in.Given) > 0 || in.Uniforms != nil }

// Request returns that of a draw.
func (in Inputs) Request(draw uint64) spectrum.Request {
	r := spectrum.Request{Draw: draw, Given: in.Given}
	if in.Uniforms != nil {
		r.Uniforms = in.Uniforms(draw)
	}
	return r
}

// A Job asks a method, by its name, for a run of singular values, or of the matrices that have them.
type Job struct {
	Use    Use
	Method string // if empty, the use's default, or the recursion where the job needs that
	spectrum.Config
	Inputs
	spectrum.Accuracy
	// Factors asks for the U, σ and V of each matrix, in a job whose use is Sample.
	Factors bool
	// Beside, if not nil, affords other work that each draw of a job needs, such as its proof.
	Beside func(ctx context.Context, j Job) (Cost, error)
}

// Random reports whether the draws depend on the seed.
func (j Job) Random() bool { return j.Uniforms == nil && len(j.Given) < j.Values() }

// Choose returns the job's method.
func (j Job) Choose() (*Method, error) {
	switch {
	case j.prescribed():
		if err := j.checkPrescribed(); err != nil || j.Method == "" {
			return jacobiMethod, err // which has no limits of its own
		}
	case j.Complex && j.Any():
		return nil, fault.Invalidf("given values and uniforms are real only, unless they are all the values of a " +
			"matrix: jacobi draws from the complex ball, and takes neither")
	case j.Method == "" && (j.Any() || j.Use == Precision):
		return j.unnamedRecursion(), nil
	}
	m, err := Find(j.Use, j.Method)
	switch {
	case err != nil:
		return nil, err
	case m.forms == nil && j.Any():
		return nil, fault.Invalidf("the %s method takes no given values or uniforms", m.Name)
	case m.Digits || j.Use&(Precision|Sample) != 0:
	case j.Digits > 0:
		return nil, fault.Invalidf("the %s method has no correct digits to offer", m.Name)
	case j.Gap:
		return nil, fault.Invalidf("a gap needs correct digits, which the %s method does not have", m.Name)
	}
	return m, nil
}

// Open returns the job's sampler, which allocates nothing large until it draws. Only one that takes an SVD is
// unsafe for concurrent use.
func (j Job) Open() (*spectrum.Sampler, error) {
	m, err := j.Choose()
	switch {
	case err != nil:
		return nil, err
	case m.forms == nil:
		return spectrum.New(j.Config, m.bySVD)
	}
	return spectrum.New(j.Config, m.forms[0], m.forms[1:]...)
}

// Afford returns the most that one of so many draws takes. It checks them all, so that a job is refused before
// its first draw. The seed's draws are all estimated alike.
func (j Job) Afford(ctx context.Context, count int) (most Cost, _ error) {
	var matrix Cost
	m, err := j.Choose()
	if err == nil && j.Use == Sample && (j.Digits != 0 || j.Factors) {
		matrix, j.Accuracy, err = j.matrixCost(ctx, m)
	}
	if err != nil || j.Use == Sample && m.forms == nil || j.prescribed() { // which draw no singular values
		return matrix, err
	}
	sampler, err := j.Open()
	if err != nil {
		return most, err
	}
	if j.Uniforms == nil {
		count = 1
	}
	for draw := 0; draw < count && ctx.Err() == nil; draw++ {
		nanos, bytes, err := sampler.Afford(ctx, j.Request(uint64(draw)), j.Accuracy)
		if err != nil && count > 1 {
			err = fmt.Errorf("row %d of the uniforms: %w", draw+1, err)
		}
		if err != nil {
			return most, err
		}
		most = Cost{max(most.Nanos, nanos+matrix.Nanos), max(most.Bytes, bytes+matrix.Bytes)}
	}
	if j.Beside == nil || ctx.Err() != nil {
		return most, ctx.Err()
	}
	more, err := j.Beside(ctx, j)
	return Cost{most.Nanos + more.Nanos, most.Bytes + more.Bytes}, err
}

// Advise adds to a refusal by Afford the exact methods that would do the job, and then some more ways around it.
func (j Job) Advise(ctx context.Context, count int, refusal error, more ...fault.Message) error {
	if !errors.Is(refusal, fs.ErrInvalid) {
		return refusal
	}
	refused, err := j.Choose()
	var same, others []string
	for _, m := range For(j.Use) {
		if !m.Exact() {
			continue
		}
		j.Method = m.Name
		if _, failure := j.Afford(ctx, count); failure != nil {
			continue
		}
		if err == nil && refused.Recursion && m.Recursion {
			same = append(same, m.Name)
		} else {
			others = append(others, m.Name)
		}
	}
	var ways []fault.Message
	if same != nil {
		ways = append(ways, fault.Textf("use %s for the same draws", fault.OneOf(same)))
	}
	if others != nil {
		ways = append(ways, fault.Textf("use the %s method", fault.OneOf(others)))
	}
	return limits.Advise(refusal, append(ways, more...)...)
}
