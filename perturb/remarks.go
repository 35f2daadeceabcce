package perturb

import (
	"cmp"
	"slices"

	"github.com/ballsample/ballsample/internal/format/scalar"
)

// inflatedNorm is the stored norm from which rounding earns a warning.
const inflatedNorm = 1.1

func labels(tensors []*tensor, keep func(*tensor) bool) (names []string) {
	for _, t := range tensors {
		if keep(t) && !slices.Contains(names[max(0, len(names)-100):], t.label()) { // variants repeat names
			names = append(names, t.label())
		}
	}
	return names
}

// explainPlan says where the decisions may not be what a user expects.
func (r *remarks) explainPlan(tensors []*tensor, c *Config) {
	var total, quantised float64
	for _, t := range tensors {
		if total += float64(t.size); t.role.Packed || t.role.Scale {
			quantised += float64(t.size)
		}
		if t.leader != nil {
			r.note("%s is tied to %s: they get one draw, and a glob that matches either applies to both", t.label(), t.leader.label())
		}
	}
	if packed := labels(tensors, func(t *tensor) bool { return t.role.Packed }); len(packed) > 0 {
		r.warn("the model is quantised, and %.3g%% of it, by bytes, is left unperturbed (%s and any like it, with their scales): start from the unquantised model",
			100*quantised/max(total, 1), packed[0])
	}
	perturbed := slices.DeleteFunc(slices.Clone(tensors), func(t *tensor) bool { return t.Skipped != "" })
	if names := labels(perturbed, func(t *tensor) bool { return t.ViewGuessed }); len(names) > 0 {
		r.note("the view of %s is a guess, the first axis against the rest: choose with --view GLOB=first, last or stack", some(names))
	}
	if names := labels(perturbed, func(t *tensor) bool { return t.role.Joined }); len(names) > 0 {
		r.warn("each of %s joins its experts in one matrix and gets one draw, so each expert moves by less than the radius", some(names))
	}
	if names := labels(perturbed, func(t *tensor) bool { return t.role.InputsFirst || t.View == ViewLast }); len(names) > 0 && c.RMS {
		r.warn("--rms multiplies by √(rows/cols), taking rows for outputs, but the rows of %s are inputs: set such radii with --radius-for", some(names))
	}
}

// explainRounding warns where the stored change is not the draw. widen says how to get float32.
func (r *remarks) explainRounding(tensors []*tensor, widen string) {
	perturbed := slices.DeleteFunc(slices.Clone(tensors), func(t *tensor) bool { return t.Skipped != "" })
	remedy := func(t *tensor) string {
		if t.out.Size() < scalar.F32.Size() {
			return "use a larger radius, or " + widen
		}
		return "use a larger radius or a wider type"
	}
	if swamped := slices.DeleteFunc(slices.Clone(perturbed), func(t *tensor) bool { return !t.Swamped() }); len(swamped) > 0 {
		t := swamped[0]
		r.warn("rounding swamps the perturbation in %d of %d tensors; in %s (%s), %.1f%% of the changes rounded away: %s",
			len(swamped), len(perturbed), t.label(), t.out, 100*t.RoundedAway, remedy(t))
	}
	if inflated := slices.DeleteFunc(slices.Clone(perturbed), func(t *tensor) bool { return t.StoredNorm < inflatedNorm }); len(inflated) > 0 {
		t := slices.MaxFunc(inflated, func(a, b *tensor) int { return cmp.Compare(a.StoredNorm, b.StoredNorm) })
		r.warn("rounding takes the change outside the ball in %d of %d tensors; in %s (%s), to about %.2f times the radius: %s",
			len(inflated), len(perturbed), t.label(), t.out, t.StoredNorm, remedy(t))
	}
}
