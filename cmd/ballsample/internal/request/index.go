package request

import (
	"cmp"
	"encoding/json"
	"strconv"

	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/marginal"
)

// An Index names a singular value, as marginal.Config does. In JSON it is a number, "any" or "all".
type Index int

// The indices that have names.
const (
	AnyIndex   Index = marginal.Any // a value picked at random
	AllIndices Index = AnyIndex + 1 // every value, from the largest down
)

var indexNames = map[Index]string{AnyIndex: "any", AllIndices: "all"}

func (i Index) String() string { return cmp.Or(indexNames[i], strconv.Itoa(int(i))) }

// MarshalJSON implements json.Marshaler.
func (i Index) MarshalJSON() ([]byte, error) {
	if name, named := indexNames[i]; named {
		return json.Marshal(name)
	}
	return json.Marshal(int(i))
}

// UnmarshalJSON implements json.Unmarshaler.
func (i *Index) UnmarshalJSON(text []byte) error {
	for index, name := range indexNames {
		if string(text) == strconv.Quote(name) {
			*i = index
			return nil
		}
	}
	return json.Unmarshal(text, (*int)(i))
}

// spelledOut replaces AllIndices by those of a size.
func spelledOut(indices []Index, size Size) ([]int, error) {
	list := []int{} // since nil would stand for all
	for _, index := range indices {
		if index != AllIndices {
			list = append(list, int(index))
			continue
		}
		for i := range min(size.Rows, size.Cols) {
			list = append(list, i+1)
		}
		if len(list) > limits.ListLength {
			return nil, fault.Invalidf("the list of indices is over the limit of %d", limits.ListLength)
		}
	}
	return list, nil
}
