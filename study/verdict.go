package study

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/study/internal/uniformity"
)

const (
	// Fewer entries than this, or a larger allowance, leave most wrong samplers undetected.
	enoughEntries   = 100
	coarseAllowance = 0.1
)

// conclude takes the number of free entries in a matrix, and any flaw in its structure.
func (r *CheckReport) conclude(entriesEach int, flaw string) {
	var groups []string
	for i := range r.Tests {
		t := &r.Tests[i]
		t.Failed = t.PValue < r.Alpha
		if t.Failed && !slices.Contains(groups, t.Group) {
			groups = append(groups, t.Group)
		}
	}
	entries := r.Count * entriesEach
	switch {
	case flaw != "":
		r.Uniform = new(false)
		r.Verdict = fmt.Sprintf("Not uniform: the matrices do not have this structure. %s.", flaw)
	case r.Outside > 0:
		r.Uniform = new(false)
		r.Verdict = fmt.Sprintf("Not uniform: membership failed. %d of %d matrices lie outside the ball; "+
			"the largest norm exceeds the radius by a relative %.3g, and rounding explains at most %.1g.",
			r.Outside, r.Count, r.LargestNorm-1, r.Allowance)
	case len(groups) > 0:
		r.Uniform = new(false)
		const mostNamed = 6
		if len(groups) > mostNamed {
			groups = append(groups[:mostNamed-1], fmt.Sprint(len(groups)-mostNamed+1, " more groups"))
		}
		r.Verdict = fmt.Sprintf("Not uniform: the tests of %s failed.", strings.Join(groups, " and of "))
		if len(groups) > 1 && groups[0] == uniformity.GroupSpectrum && groups[1] == uniformity.GroupDirections {
			r.Verdict += " Wrong singular values alone can fail the tests of directions."
		}
	case entries < enoughEntries:
		r.Verdict = fmt.Sprintf("Too little data to tell: no test failed, but there are only %s. "+
			"Give at least %d, and better thousands.", fault.Count(entries, "entry"), enoughEntries)
	case r.Allowance > coarseAllowance:
		r.Verdict = "Too little data to tell: no test failed, but the entries keep too few digits."
	default:
		r.Uniform = new(true)
		r.Verdict = fmt.Sprintf("Consistent with the uniform law: no test failed at a false-alarm rate of %g.", r.Alpha)
	}
}
