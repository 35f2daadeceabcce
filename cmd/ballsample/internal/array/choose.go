package array

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ballsample/ballsample/internal/sys/fault"
)

// Choose returns the variable that was asked for.
func (w *Workspace) Choose() (*Array, error) {
	v, err := w.named()
	if err := cmp.Or(w.checkIndices(), err); err != nil {
		return nil, err
	}
	a, err := v.sample, v.err
	if err == nil {
		err = a.Check()
	}
	if err != nil && v.name != "" { // the array of a .npy file has no name
		err = fmt.Errorf("variable %s: %w", v.shortName(), err)
	}
	if err != nil {
		return nil, err
	}
	if v.name != w.wanted && len(w.variables) > 1 {
		a.Notes = append(a.Notes, fmt.Sprint("read the variable ", v))
	}
	if v.emptyElements > 0 {
		a.Notes = append(a.Notes, fmt.Sprintf("%s is empty in %s, starting with %s",
			v.shortName(), fault.Count(v.emptyElements, "element"), v.firstEmpty))
	}
	return a, nil
}

// Sole is Choose for a caller that takes no name, and to whom a vector is as good as a matrix.
func (w *Workspace) Sole() (*Array, error) {
	arrays := where(w.variables, func(v *variable) bool { return v.likeness() > likeNumber })
	if len(arrays) > 1 {
		return nil, fault.Invalidf("it holds several arrays: %s; save the one that you want alone", list(arrays))
	} else if len(arrays) == 1 {
		w.wanted = arrays[0].name
	}
	return w.Choose()
}

// checkIndices refuses an element that no struct array has.
func (w *Workspace) checkIndices() error {
	for _, name := range slices.Sorted(maps.Keys(w.picked)) {
		switch v, element := w.byName[name], w.picked[name]; {
		case v == nil: // and so neither is what was asked for
		case !v.isStruct():
			return fault.Invalidf("variable %v is not a struct array, so it takes no index", v)
		case element < 1 || float64(element) > Product(v.shape):
			return fault.Invalidf("variable %v has no element %d", v, element)
		}
	}
	return nil
}

// named finds the variable by its whole name. The name of a struct stands for its one field of draws, and an
// empty name for the file's.
func (w *Workspace) named() (*variable, error) {
	fields := where(w.variables, func(v *variable) bool { return w.wanted == "" || v.within(w.wanted) })
	if w.wanted == "" || len(fields) > 0 {
		return likeliest(fields)
	}
	for _, v := range w.variables {
		rest, leads := strings.CutPrefix(w.wanted, v.name)
		switch {
		case !leads:
		case v.other != nil && (rest == "" || !v.isStruct() && strings.ContainsAny(rest[:1], ".({")):
			return nil, fault.Invalidf("variable %s", v.refusal())
		case rest == "" && v.isEmpty():
			return nil, fault.Invalidf("variable %v is empty", v)
		case rest == "":
			return v, nil
		}
	}
	return nil, fault.Invalidf("there is no variable %.200q; it holds %s", w.wanted, list(w.variables))
}

// likeliest returns the only variable that could hold the draws.
func likeliest(variables []*variable) (*variable, error) {
	best := 0
	for _, v := range variables {
		best = max(best, v.likeness())
	}
	// A matrix that we cannot read is more likely to be the draws than a number beside it.
	unread := where(variables, func(v *variable) bool { return v.isUnreadable() && (best == 0 || v.longAxes() > 1) })
	candidates := where(variables, func(v *variable) bool { return v.likeness() == best })
	opaque := where(variables, (*variable).mayHide)
	switch {
	case best <= likeNumber && len(unread) > 0:
		return nil, fault.Invalidf("no matrices of floats to test; it holds %s; %s",
			list(variables), unread[0].refusal())
	case best == 0:
		return nil, fault.Invalidf("no array of floats to test; it holds %s", list(variables))
	case len(candidates) > 1:
		return nil, fault.Invalidf("several arrays could be the draws: %s; choose one with --variable NAME",
			list(candidates))
	case candidates[0].isLone() && len(opaque) > 0:
		return nil, fault.Invalidf("the draws could be the one matrix %v, which --variable selects, or lie in %s; %s",
			candidates[0], list(opaque), opaque[0].refusal())
	}
	return candidates[0], nil
}

func where(variables []*variable, keep func(*variable) bool) []*variable {
	return slices.DeleteFunc(slices.Clone(variables), func(v *variable) bool { return !keep(v) })
}

// list names some variables. It leaves out a struct whose fields follow.
func list(variables []*variable) string {
	const shown = 12
	var items []string
	count := 0
	for i, v := range variables {
		if i+1 < len(variables) && variables[i+1].within(v.name) {
			continue
		}
		count++
		if count <= shown {
			items = append(items, v.String())
		}
	}
	if count > shown {
		items = append(items, fmt.Sprint(count-shown, " more"))
	}
	return cmp.Or(strings.Join(items, ", "), "nothing")
}
