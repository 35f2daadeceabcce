package perturb

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/ballsample/ballsample/internal/sys/fault"
)

// refuseUnfit refuses a model with weights that can take no noise, unless the user has excluded them.
func (j *job) refuseUnfit(selected *selection) error {
	selected.matches(j.leftOut, j.config.Exclude...) // a glob for those is needless, but no mistake
	var causes []string
	parts := slices.DeleteFunc(slices.Clone(j.parts), func(name string) bool {
		return selected.matches([]string{name}, j.config.Exclude...)
	})
	if len(parts) > 0 {
		causes = append(causes, j.unread...)
		causes = append(causes, fmt.Sprintf("%s may hold weights, and cannot be perturbed: "+
			"save such a part with safe_serialization=True, or %s", some(parts), torchRecipe))
	}
	if cause := unfitCause(j.tensors); cause != "" {
		causes = append(causes, cause)
	}
	if len(causes) == 0 {
		return nil
	}
	refusal := fault.Invalidf("%s", strings.Join(causes, "; "))
	if slices.ContainsFunc(j.tensors, (*tensor).perturbed) {
		refusal = fault.Invalidf("%w. To copy such weights with no noise, add", refusal)
		for _, glob := range unfitGlobs(parts, j.tensors) {
			refusal = fault.Invalidf("%w %v", refusal, fault.Setting("Exclude").Set("'"+glob+"'"))
		}
	}
	return refusal
}

// unfitCause names the tensors that would be perturbed but for their type, if there are any.
func unfitCause(tensors []*tensor) string {
	names := some(labels(tensors, func(t *tensor) bool { return t.unfit }))
	if names == "" {
		return ""
	}
	return "quantised or complex weights get no noise (" + names + "): start from a real, unquantised model"
}

// special matches what a glob or a shell would not take literally.
var special = regexp.MustCompile(`[^\pL\pN _./:+-]`)

// unfitGlobs returns globs for some files and for the unfit tensors. Each tensor goes by
// the shortest ending of its name that no perturbed tensor has, as in *.qweight.
func unfitGlobs(files []string, tensors []*tensor) (globs []string) {
	for _, name := range files {
		globs = append(globs, special.ReplaceAllString(name, "?"))
	}
	taken := map[string]bool{}
	for _, name := range labels(tensors, (*tensor).perturbed) {
		for _, glob := range globsFor(name) {
			taken[glob] = true
		}
	}
	for _, name := range labels(tensors, func(t *tensor) bool { return t.unfit }) {
		free := slices.DeleteFunc(globsFor(name), func(glob string) bool { return taken[glob] })
		globs = append(globs, append(free, name)[0]) // none is free if a variant has the name in a float type
	}
	slices.Sort(globs)
	return slices.Compact(globs)
}

// globsFor returns *.c, *.b.c and a.b.c for the name a.b.c.
func globsFor(name string) (globs []string) {
	name = special.ReplaceAllString(name, "?")
	for i := len(name) - 1; i >= 0; i-- {
		if name[i] == '.' {
			globs = append(globs, "*"+name[i:])
		}
	}
	return append(globs, name)
}
