package array

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// A Pick says which element a name takes from each struct array, by its dotted name, counting from 1.
// Of any other struct array it takes all the elements.
type Pick map[string]int

var indexed = regexp.MustCompile(`^(.+)\( *(\d{1,18}) *\)$`)

// SplitName takes the indices out of a name such as runs(2).Delta.
func SplitName(name string) (plain string, pick Pick) {
	parts := strings.Split(name, ".")
	pick = Pick{}
	for i, part := range parts {
		if match := indexed.FindStringSubmatch(part); match != nil && i <= MaxNesting {
			parts[i] = match[1]
			pick[strings.Join(parts[:i+1], ".")], _ = strconv.Atoi(match[2])
		}
	}
	return strings.Join(parts, "."), pick
}

// Keeps reports whether an element of a struct is to be read.
func (p Pick) Keeps(name string, element int) bool {
	picked, limited := p[name]
	return !limited || picked == element
}

// check refuses an index that no struct array has.
func (p Pick) check(variables []Variable) error {
	for _, v := range variables {
		switch element, picked := p[v.Name]; {
		case !picked:
		case !v.isStruct():
			return fault.Invalidf("variable %v is not a struct array, so it takes no index", v)
		case element < 1 || float64(element) > Product(v.Shape):
			return fault.Invalidf("variable %v has no element %d", v, element)
		}
	}
	for name := range p {
		if !slices.ContainsFunc(variables, func(v Variable) bool { return v.Name == name }) {
			return errMissing(variables, name)
		}
	}
	return nil
}

// A Place says which element of each struct array, and which cell, holds a value. It is empty for any other.
type Place string

// Within returns the place of a member, which is an "element" or a "cell", counting from 1.
func (p Place) Within(kind string, number int) Place {
	return Place(strings.TrimPrefix(fmt.Sprintf("%s, %s %d", p, kind, number), ", "))
}

// Blame names the place in an error, if there is one.
func (p Place) Blame(err error) error {
	if p == "" || err == nil {
		return err
	}
	return fmt.Errorf("%s: %w", p, err)
}

// A Listing gathers the variables of a workspace. The elements of a struct array give one for each field.
type Listing struct {
	Variables []Variable
	fields    map[string]int // where those of the latest variable are
}

// Add takes the next value, and returns the index of its variable.
func (l *Listing) Add(v Variable) (index int, err error) {
	if !v.IsField {
		l.fields = map[string]int{}
	}
	index, known := l.fields[v.Name]
	if !known {
		index = len(l.Variables)
		l.fields[v.Name], l.Variables = index, append(l.Variables, v)
	}
	if listed := &l.Variables[index]; v.Other != nil && !v.isEmpty() && (!known || listed.Other == nil || listed.isEmpty()) {
		listed.Culprit = cmp.Or(v.Culprit, v.Place)
	}
	switch listed := &l.Variables[index]; {
	case listed.isEmpty() && !v.isEmpty():
		listed.Shape, listed.Cell, listed.Other = v.Shape, v.Cell, v.Other
	case listed.Other == nil && !v.isEmpty():
		listed.Other = v.Other
	}
	if v.InArray && v.isEmpty() {
		l.Variables[index].empty++
		l.Variables[index].firstEmpty = cmp.Or(l.Variables[index].firstEmpty, v.Place)
	} else if v.InArray {
		l.Variables[index].elements++
	}
	return index, limits.Variables(len(l.Variables))
}

// Product returns that of some sizes, as a float64 so that it cannot overflow.
func Product(sizes []int) float64 {
	p := 1.0
	for _, size := range sizes {
		p = min(p*float64(size), 1e30)
	}
	return p
}
