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

// sortOtherWeights decides on the files that may hold weights, and that will not be perturbed. A copy
// of weights that will be is left out, so that no loader finds it. Any other is a part of the model.
func (m *model) sortOtherWeights(isPipeline bool) {
	m.others = slices.DeleteFunc(m.others, func(name string) bool {
		base := filepath.Base(name)
		switch {
		case !naming.MayHoldWeights(base):
		case m.repeats(name, isPipeline):
			m.leftOut = append(m.leftOut, name)
			return true
		case !naming.Data(base):
			m.parts = append(m.parts, filepath.ToSlash(name))
		}
		return false
	})
	if len(m.leftOut) > 0 {
		m.note("left out, so that no loader finds unperturbed weights: %s", filepath.ToSlash(strings.Join(m.leftOut, ", ")))
	}
}

// repeats reports whether a file only repeats weights that are perturbed, or is of no use without the clean ones.
func (m *model) repeats(name string, isPipeline bool) bool {
	dir, base := filepath.Dir(name), filepath.Base(name)
	beside := m.setsIn(dir)
	replaced := slices.ContainsFunc(beside, func(s *weightSet) bool {
		// An adapter replaces no whole model.
		return strings.HasPrefix(base, s.Stem+".") || naming.WholeModel(base) && (s.Standard() || s.Rival())
	})
	switch {
	case replaced, naming.Residue(base), m.namesTensorOf(name, beside):
		return true
	case naming.Data(base):
		return false
	case isPipeline && len(beside) == 0: // at the top, the whole pipeline again; below, a component in any format
		return dir == "." || naming.Exported(dir)
	}
	return naming.Exported(name) || len(beside) == 0 && m.namesTensorOf(name, m.setsIn("."))
}

func (m *model) setsIn(dir string) []*weightSet {
	return slices.DeleteFunc(slices.Clone(m.sets), func(s *weightSet) bool { return s.dir != dir })
}

// namesTensorOf looks for a tensor of the sets in the start of a file, where a PyTorch checkpoint, a safetensors
// file and an index all have their names. A pickle stores a name after its length, and JSON within quotes.
func (m *model) namesTensorOf(name string, sets []*weightSet) bool {
	file, _, err := openRegular(filepath.Join(m.folder, name))
	if err != nil {
		return false // copying it will report the error
	}
	defer file.Close()
	start, _ := io.ReadAll(io.LimitReader(file, 1<<20))
	pickled := sniff.TorchCheckpoint(start)
	if !pickled && !bytes.Contains(start, []byte(`"shape"`)) && !bytes.Contains(start, []byte(`"weight_map"`)) {
		return false
	}
	for _, s := range sets {
		for _, t := range s.tensors() {
			for _, wrapper := range naming.Wrappers {
				key := []byte(`"` + wrapper + t.Name + `":`)
				if pickled {
					key = append(binary.LittleEndian.AppendUint32(nil, uint32(len(wrapper+t.Name))), wrapper+t.Name...)
				}
				if bytes.Contains(start, key) {
					return true
				}
			}
		}
	}
	return false
}
