// Package naming knows what the tensors and files of a checkpoint are, from the
// conventions of the programs that write them. It reads no file.
package naming

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

// A Tensor is what a header says of one.
type Tensor struct {
	Name  string
	Type  string // as safetensors names it
	Shape []int
}

// A Role is what a tensor is for.
type Role struct {
	Packed    bool   // quantised weights
	Complex   bool   // and of two axes or more
	Scale     bool   // their scales, offsets or zero points
	NotLinear string // what it is, if not a linear map
	Stacked   bool   // one matrix for each leading index
	Joined    bool   // several experts in one matrix
	Kernel    bool   // of a convolution
	Factor    bool   // the layer applies a product of it and other tensors, as in LoRA
	// Guessed means that it has three or more axes, and nothing says how they make a matrix.
	Guessed bool
	// InputsFirst means that its rows are inputs, unlike those of a PyTorch linear layer.
	InputsFirst bool
	OutputsLast bool // a convolution kernel of Keras or Flax
}

// dotted gives the names of Keras and Flax the form of PyTorch's.
func dotted(name string) string { return strings.TrimSuffix(strings.ReplaceAll(name, "/", "."), ":0") }

func module(name string) string { return name[:strings.LastIndexByte(name, '.')+1] }

// Roles returns the role of each of a model's tensors. It needs them all, from every
// shard, since a scale may be known only by the weights beside it.
func Roles(tensors []Tensor) []Role {
	withState := map[string]bool{}
	withScales := map[string]bool{}
	withNarrow := map[string]bool{}
	withBase := map[string]bool{} // the parametrizations that are orthogonal
	for _, t := range tensors {
		name := dotted(t.Name)
		if c := quantState.match(name); c != nil {
			withState[c.pattern().ReplaceAllString(name, "")] = true
		}
		if orthogonalBase.matches(name) {
			withBase[module(strings.TrimSuffix(name, ".base"))] = true
		}
		withScales[module(name)] = withScales[module(name)] || quantSibling.matches(name)
		withNarrow[module(name)] = withNarrow[module(name)] || t.narrow()
	}
	roles := make([]Role, len(tensors))
	for i, t := range tensors {
		name, r := dotted(t.Name), &roles[i]
		switch {
		case quantScale.matches(name), withNarrow[module(name)] && quantSibling.matches(name):
			r.Scale = true
		case withState[name],
			t.narrow() && (t.Type[0] == 'F' || t.Type == "I8" || withScales[module(name)] || quantWeight.matches(name)):
			r.Packed = true
		case orthogonalBase.matches(name):
			r.NotLinear = "the base of an orthogonal layer"
		// Unless it is square, torch keeps signs on its diagonal and truncates them, so noise would zero columns.
		case withBase[module(name)] && len(t.Shape) >= 2 && t.Shape[len(t.Shape)-1] != t.Shape[len(t.Shape)-2]:
			r.NotLinear = "the reflectors of an orthogonal layer"
		case len(t.Shape) >= 2:
			*r = t.matrixRole(name)
		}
	}
	return roles
}

// narrow reports whether t could hold packed weights, by its type and rank.
func (t Tensor) narrow() bool {
	packable := slices.Contains([]string{
		"I8", "U8", "I16", "U16", "I32", "U32", "F4", "F6", "F8",
	}, strings.Split(t.Type, "_")[0])
	return packable && len(t.Shape) >= 2 && !notLinear.matches(dotted(t.Name))
}

func (t Tensor) matrixRole(name string) Role {
	r := Role{InputsFirst: inputsFirst.matches(name), Factor: factor.matches(name), Complex: strings.HasPrefix(t.Type, "C")}
	if c := notLinear.match(name); c != nil {
		r.NotLinear = c.reason
	}
	rank := len(t.Shape)
	switch {
	case rank == 2:
		r.Joined = joined.matches(name)
	case kernel.matches(name):
		r.Kernel = true
	case flaxConvolution.matches(name), rank > 3 && flaxKernel.matches(name):
		r.Kernel, r.InputsFirst, r.OutputsLast = true, true, true
	case rank == 3 && stacked.matches(name):
		r.Stacked = true
	default:
		// A kernel in a module of any name ends in a short or square window.
		const widestWindow = 16
		last := t.Shape[rank-1]
		window := strings.HasSuffix("."+name, ".weight") &&
			(last <= widestWindow || rank > 3 && last == t.Shape[rank-2])
		r.Kernel = window
		r.Guessed = !window && slices.Max(t.Shape[:rank-1]) > 1 // all views agree on a row vector
	}
	return r
}

var layerNumber = regexp.MustCompile(`(^|\.)(layers?|blocks?|h)\.\d+\.`)

// TieCandidates returns, for each tensor, those that it is tied to if they hold the same
// values, likeliest first. Only a head can be tied to an embedding, and an embedding to a
// shared one.
func TieCandidates(tensors []Tensor, tieHeads bool) [][]int {
	var embeddings, heads []int
	for i, t := range tensors {
		name := dotted(t.Name)
		switch {
		case len(t.Shape) != 2 || layerNumber.MatchString(name):
		case head.matches(name):
			heads = append(heads, i)
		case embedding.matches(name):
			embeddings = append(embeddings, i)
		}
	}
	candidates := make([][]int, len(tensors))
	pair := func(followers, leaders []int) {
		for _, i := range followers {
			t := tensors[i]
			candidates[i] = slices.DeleteFunc(slices.Clone(leaders), func(j int) bool {
				return tensors[j].Type != t.Type || !slices.Equal(tensors[j].Shape, t.Shape)
			})
			slices.SortFunc(candidates[i], func(a, b int) int {
				x, y := tensors[a].Name, tensors[b].Name
				return cmp.Or(commonPrefix(t.Name, y)-commonPrefix(t.Name, x), strings.Compare(x, y))
			})
		}
	}
	isShared := func(i int) bool { return sharedEmbedding.matches(dotted(tensors[i].Name)) }
	shared := slices.DeleteFunc(slices.Clone(embeddings), func(i int) bool { return !isShared(i) })
	pair(slices.DeleteFunc(slices.Clone(embeddings), isShared), shared)
	if tieHeads {
		pair(heads, embeddings)
	}
	return candidates
}

func commonPrefix(a, b string) (n int) {
	for n < min(len(a), len(b)) && a[n] == b[n] {
		n++
	}
	return n
}
