package naming

import (
	"path/filepath"
	"regexp"
	"strconv"
)

// A FileName is the name of a safetensors file or index, taken apart as Transformers
// and Diffusers build it: STEM[.VARIANT][-00001-of-00002].safetensors, and
// STEM.safetensors.index[.VARIANT].json. Older releases put the variant elsewhere.
type FileName struct {
	Stem, Variant string
	Shards        int // in all; 0 if it is not a shard
	Index         bool
}

var (
	shardPart       = regexp.MustCompile(`-\d+-of-(\d+)`)
	safetensorsName = regexp.MustCompile(
		`(?i)^([^.].*?)((?:\.[a-z]\w*)?)\.safetensors(?:((?:\.\w+)??)(\.index)((?:\.\w+)?)\.json)?$`)
)

// ParseFileName reports false for any other file, and for a hidden one.
func ParseFileName(base string) (FileName, bool) {
	parts := safetensorsName.FindStringSubmatch(shardPart.ReplaceAllString(base, ""))
	if parts == nil {
		return FileName{}, false
	}
	f := FileName{Stem: parts[1], Variant: parts[2] + parts[3] + parts[5], Index: parts[4] != ""}
	if shard := shardPart.FindStringSubmatch(base); shard != nil {
		f.Shards, _ = strconv.Atoi(shard[1]) // clamped if huge
	}
	return f, true
}

// Standard reports whether loaders look for this stem before any other.
func (f FileName) Standard() bool { return standardStem.matches(f.Stem) }

// Rival reports whether the stem is that of another layout of a model's weights.
func (f FileName) Rival() bool { return rivalStem.matches(f.Stem) }

// MayHoldWeights reports whether some loader would take the file for weights, or for their index.
func MayHoldWeights(base string) bool { return rivalFile.matches(base) && !harmlessFile.matches(base) }

// Exported reports whether a path within a model is that of an export of it for another runtime, such as ONNX's.
func Exported(path string) bool { return exportPath.matches(filepath.ToSlash(path)) }

// WholeModel reports whether a file has one of the names that are kept for a whole model or its training state.
func WholeModel(base string) bool { return wholeModelFile.matches(base) }

// Data reports whether a file is one of arrays or objects that a model needs beside its weights,
// such as a label encoder.
func Data(base string) bool { return dataFile.matches(base) && !WholeModel(base) }

// Residue reports whether a file that looks like weights is of no use beside perturbed ones.
func Residue(base string) bool { return residueFile.matches(base) }

// Wrappers are what a trainer's checkpoint may put before the name of each tensor.
var Wrappers = []string{"", "model.", "module.", "_orig_mod."}

// RivalFolder reports whether a subfolder holds another copy of the model, not a part of it.
func RivalFolder(base string) bool { return rivalFolder.matches(base) }

// DownloadRecords reports whether a folder is the one in which the Hub's client notes what it has downloaded.
// Its notes would be false of a perturbed copy.
func DownloadRecords(path string) bool {
	return filepath.Base(path) == "huggingface" && filepath.Base(filepath.Dir(path)) == ".cache" ||
		filepath.Base(path) == ".huggingface"
}

var snapshotNumber = regexp.MustCompile(`^\d+[_-]|[_-](?:step|epoch|iter)?[_-]?\d+$`)

// SnapshotOf reports whether the stem is another's with a number added, as a trainer names its earlier saves.
func (f FileName) SnapshotOf(other FileName) bool {
	return f.Stem != other.Stem && snapshotNumber.ReplaceAllString(f.Stem, "") == other.Stem
}
