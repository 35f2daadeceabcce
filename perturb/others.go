package perturb

import (
	"bytes"
	"encoding/binary"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ballsample/ballsample/internal/format/sniff"
	"github.com/ballsample/ballsample/perturb/internal/naming"
)

// sortOtherWeights decides on the weight files that will not be perturbed. A copy of weights that
// will be is left out, so that no loader finds it. Any other is a part of the model, and stays.
func (m *model) sortOtherWeights(isPipeline bool) {
	byFolder := map[string][]string{}
	for _, name := range m.others {
		if base := filepath.Base(name); naming.MayHoldWeights(base) && !isResourceFork(base) {
			byFolder[filepath.Dir(name)] = append(byFolder[filepath.Dir(name)], name)
		}
	}
	var parts []string
	for _, dir := range append([]string{"."}, m.subfolders...) {
		own := m.partsAmong(byFolder[dir], dir, isPipeline)
		parts = append(parts, own...)
		for _, name := range byFolder[dir] {
			if !slices.Contains(own, name) {
				m.leftOut = append(m.leftOut, name)
			}
		}
	}
	m.others = slices.DeleteFunc(m.others, func(name string) bool {
		return naming.MayHoldWeights(filepath.Base(name)) && !slices.Contains(parts, name)
	})
	if len(parts) > 0 {
		m.warn("carried over untouched, and so not perturbed, for want of a safetensors copy: %s. "+
			"To convert such a part, load it and save it again with safe_serialization=True, or %s",
			filepath.ToSlash(some(parts)), torchRecipe)
	}
	if len(m.leftOut) > 0 {
		names := filepath.ToSlash(strings.Join(m.leftOut, ", "))
		m.warn("left out, so that no loader finds unperturbed weights: %s", names)
	}
}

// isResourceFork recognises the files in which macOS keeps another file's attributes.
func isResourceFork(base string) bool { return strings.HasPrefix(base, "._") }

// partsAmong returns those of a folder's other weight files that hold something which no safetensors file does.
func (m *model) partsAmong(files []string, dir string, isPipeline bool) []string {
	files = slices.Clone(files)
	switch {
	case len(m.setsIn(dir)) > 0:
		parts := slices.DeleteFunc(slices.Clone(files), func(name string) bool { return !m.standsBeside(name, dir) })
		return slices.DeleteFunc(files, func(name string) bool {
			stem, isIndex := strings.CutSuffix(name, ".bin.index.json")
			return !slices.ContainsFunc(parts, func(part string) bool {
				return part == name || isIndex && strings.HasPrefix(part, stem+"-")
			})
		})
	case isPipeline && dir == ".": // the whole pipeline again
		return nil
	case isPipeline && !naming.Exported(dir): // a component, in whatever format
		return files
	case slices.ContainsFunc(files, func(name string) bool { return repeats(m.startOf(name), m.setsIn(".")) }):
		return nil
	}
	return slices.DeleteFunc(files, naming.Exported)
}

func (m *model) setsIn(dir string) []*weightSet {
	return slices.DeleteFunc(slices.Clone(m.sets), func(s *weightSet) bool { return s.dir != dir })
}

// standsBeside reports whether a file holds other tensors than the sets of its folder, as a separate head does.
func (m *model) standsBeside(name, dir string) bool {
	base, sets := filepath.Base(name), m.setsIn(dir)
	replaced := slices.ContainsFunc(sets, func(s *weightSet) bool {
		// An adapter replaces no whole model.
		return strings.HasPrefix(base, s.Stem+".") || naming.WholeModel(base) && (s.Standard() || s.Rival())
	})
	if replaced {
		return false
	}
	start := m.startOf(name)
	return sniff.TorchCheckpoint(start) && !repeats(start, sets)
}

// startOf returns enough of a file to hold the names of a PyTorch checkpoint, which come before its values.
func (m *model) startOf(name string) []byte {
	const most = 1 << 20
	file, _, err := openRegular(filepath.Join(m.folder, name))
	if err != nil {
		return nil
	}
	defer file.Close()
	start, _ := io.ReadAll(io.LimitReader(file, most)) // if it is to be copied, that will report the error
	return start
}

// repeats reports whether the start of a PyTorch checkpoint names a tensor of the sets. A pickle
// stores each name after its length.
func repeats(start []byte, sets []*weightSet) bool {
	return sniff.TorchCheckpoint(start) && slices.ContainsFunc(sets, func(s *weightSet) bool {
		return slices.ContainsFunc(s.tensors(), func(t *tensor) bool {
			length := binary.LittleEndian.AppendUint32(nil, uint32(len(t.Name)))
			return bytes.Contains(start, append(length, t.Name...))
		})
	})
}
