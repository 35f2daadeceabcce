package array

// A Kind is a sort of value other than an array of floats.
type Kind struct {
	name    string // for a list of variables
	refusal string // follows the variable's name, for which it has NAME
}

const (
	// MaxNesting is how many structs deep a field may lie.
	MaxNesting = 32
	// MaxName is how many bytes are kept of one name in a dotted one. MATLAB has long allowed only 63.
	MaxName = 256
)

const saveAgain = ", and save it again"

// The kinds. Cells, a Struct and a StructArray are not read themselves, but the values within them are.
var (
	Cells       = &Kind{name: "cell"}
	Struct      = &Kind{"struct", "is a struct with no array of floats in it: choose another with --variable"}
	StructArray = &Kind{"struct array", Struct.refusal}

	Integers  = &Kind{"integers", "holds integers: if those are the draws, convert it with double(NAME)" + saveAgain}
	Logical   = &Kind{"logical", "holds logical values: if those are the draws, convert it with double(NAME)" + saveAgain}
	NotFloats = &Kind{"not floats", "does not hold floats: if it holds the draws, convert it with NAME.astype(float)" +
		saveAgain}
	Text    = &Kind{"text", "holds text: choose another with --variable"}
	Sparse  = &Kind{"sparse", "is a sparse matrix: convert it with full(NAME)" + saveAgain}
	Compact = &Kind{"diagonal or range", "is stored as a diagonal matrix or a range: convert it with full(NAME(:, :))" +
		saveAgain}
	Object = &Kind{"object", "is an object: save its numbers as a plain array, " +
		"which double(NAME) or one of its properties may give"}

	mixedCells = &Kind{"mixed cell", "is a cell array that holds more than matrices of floats: " +
		"keep only the matrices in it, and stack them with cat(3, NAME{:}) or numpy.stack" + saveAgain}
	deepStruct = &Kind{"struct", "is a struct whose fields lie over the limit of 32 levels deep: " +
		"save the field as a variable of its own"}
)
