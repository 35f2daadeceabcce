package perturb

import (
	"cmp"
	"slices"

	"github.com/ballsample/ballsample/internal/sys/fault"
)

// A Remark is a note or a warning, for a program that words it in its own way. As JSON it has a "code",
// if a program may want to tell it apart, the "options" that it names, and the "pieces" of text around them.
type Remark struct {
	fault.Message
	Warning bool `json:"warning"`
}

// remarks are what a user should be told.
type remarks struct{ all []Remark }

func (r *remarks) note(format string, args ...any) { r.add(false, fault.Textf(format, args...)) }
func (r *remarks) warn(format string, args ...any) { r.add(true, fault.Textf(format, args...)) }

func (r *remarks) add(warning bool, m fault.Message) { r.all = append(r.all, Remark{m, warning}) }

func (r *remarks) report(tensors []*tensor, c Config) *Report {
	report := &Report{Settings: c, Tensors: make([]Tensor, len(tensors)), Remarks: r.all}
	for i, t := range tensors {
		report.Tensors[i] = t.Tensor
	}
	for _, remark := range r.all {
		if remark.Warning {
			report.Warnings = append(report.Warnings, remark.String())
		} else {
			report.Notes = append(report.Notes, remark.String())
		}
	}
	return report
}

// labels names the tensors that keep accepts, each once, though the variants of a model repeat names.
func labels(tensors []*tensor, keep func(*tensor) bool) (names []string) {
	seen := map[string]bool{}
	for _, t := range tensors {
		if keep(t) && !seen[t.label()] {
			names, seen[t.label()] = append(names, t.label()), true
		}
	}
	return names
}

// explainPlan says where the decisions may not be what a user expects.
func (r *remarks) explainPlan(tensors []*tensor, c *Config) {
	for _, t := range tensors {
		if t.leader != nil {
			r.note("%s is tied to %s: they get one draw, and a glob that matches either applies to both",
				t.label(), t.leader.label())
		}
	}
	about := func(applies func(*tensor) bool) string {
		return some(labels(tensors, func(t *tensor) bool { return t.perturbed() && applies(t) }))
	}
	if names := about(func(t *tensor) bool { return t.ViewGuessed }); names != "" {
		r.add(false, fault.Textf("the view of %s is a guess, the first axis against the rest: "+
			"choose with %v GLOB=first, last or stack", names, fault.Setting("View")).Coded("view-guessed"))
	}
	if names := about(func(t *tensor) bool { return t.role.Joined && len(t.parts) == 1 }); names != "" {
		r.note("each of %s joins its experts in one matrix and gets one draw, so each expert moves by less "+
			"than the radius: separate them with %v", names, fault.Setting("Split"))
	}
	if names := about(func(t *tensor) bool { return t.role.Factor }); names != "" {
		r.note("under LoRA, weight_norm or another parametrization, the radius bounds the change in the "+
			"stored factor, not in the product that the layer applies: %s", names)
	}
	if names := about(func(t *tensor) bool { return t.window() > 1 && t.BoundFactor > 0 }); names != "" {
		r.note("a convolution's output can move by √(window size) times the radius, "+
			"times the length of its input: %s", names)
	}
	if names := about(func(t *tensor) bool { return t.Shared }); names != "" {
		r.add(false, fault.Textf("under %v, each matrix's noise has its exact law, but matrices of one size are not "+
			"independent: they share their singular values, as do the steps that share a draw (%s)",
			fault.Setting("Reuse"), names).Coded("shared"))
	}
	if names := about(func(t *tensor) bool { return t.role.InputsFirst || t.View == ViewLast }); names != "" && c.RMS {
		r.warn("%v multiplies by √(rows/cols), taking rows for outputs, but the rows of %s are inputs: "+
			"set such radii with %v", fault.Setting("RMS"), names, fault.Setting("RadiusFor"))
	}
}

// loudShare is the ratio of NoiseShare to the relative radius above which there is a warning.
// A square matrix of independent entries has 1.4.
const loudShare = 10

// explainShares warns where the spectral norm is far from telling how large a matrix's entries are.
func (r *remarks) explainShares(tensors []*tensor) {
	loud := slices.DeleteFunc(slices.Clone(tensors), func(t *tensor) bool { return t.NoiseShare <= loudShare*t.asked })
	if len(loud) == 0 {
		return
	}
	slices.SortStableFunc(loud, func(a, b *tensor) int { return cmp.Compare(b.NoiseShare, a.NoiseShare) })
	names := some(labels(loud, func(*tensor) bool { return true }))
	r.add(true, fault.Textf("the relative radius gives far more noise than it suggests to %s: %g gives the first "+
		"%.3g%% of its Frobenius norm. Size the noise by the entries with %v, or use %v",
		names, loud[0].asked, 100*loud[0].NoiseShare, fault.Setting("PerEntry"), fault.Setting("Exclude")).Coded("noise-share"))
}
