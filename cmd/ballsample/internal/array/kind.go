package array

import "strings"

// A Kind is a sort of variable that cannot be read as draws.
type Kind struct {
	Name   string // for a list of variables
	is     string // completes "variable x …"
	remedy string // with NAME for the variable
}

const (
	// MaxNesting is how many structs deep a field may lie.
	MaxNesting = 32
	// MaxName is how many bytes are kept of one name in a dotted one. MATLAB has long allowed only 63.
	MaxName = 256
)

const saveAgain = ", and save it again"

// The kinds. A Struct or a StructArray is not read itself, but its fields are variables with dotted names.
var (
	Integers = &Kind{
		"integers", "holds integers",
		"if those are the draws, convert it with double(NAME)" + saveAgain,
	}
	Logical = &Kind{
		"logical", "holds logical values",
		"if those are the draws, convert it with double(NAME)" + saveAgain,
	}
	NotFloats = &Kind{
		"not floats", "does not hold floats",
		"if it holds the draws, convert it with NAME.astype(float)" + saveAgain,
	}
	Text    = &Kind{"text", "holds text", "choose another with --variable"}
	Sparse  = &Kind{"sparse", "is a sparse matrix", "convert it with full(NAME)" + saveAgain}
	Compact = &Kind{
		"diagonal or range", "is stored as a diagonal matrix or a range",
		"convert it with full(NAME(:, :))" + saveAgain,
	}
	OtherCells = &Kind{
		"mixed cell", "is a cell array that holds more than matrices of floats",
		"keep only the matrices in it, and stack them with cat(3, NAME{:}) or numpy.stack" + saveAgain,
	}
	Object = &Kind{
		"object", "is an object",
		"save its numbers as a plain array, which double(NAME) or one of its properties may give",
	}
	Struct      = &Kind{"struct", "is a struct with no array of floats in it", "choose another with --variable"}
	StructArray = &Kind{"struct array", "is a struct array with no array of floats in it", Struct.remedy}
	DeepStruct  = &Kind{
		"struct", "is a struct whose fields lie over the limit of 32 levels deep",
		"save the field as a variable of its own",
	}
)

func (k *Kind) refusal(name string) string {
	return name + " " + k.is + ": " + strings.ReplaceAll(k.remedy, "NAME", name)
}
