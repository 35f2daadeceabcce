package perturb

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"

	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/perturb/internal/naming"
	"github.com/ballsample/ballsample/perturb/internal/safetensors"
)

// A weightSet is the files that a loader reads together: one model, or one variant of it.
type weightSet struct {
	naming.FileName
	dir     string            // the component's folder
	index   string            // empty if there is none
	shardOf map[string]string // as the index has it
	broken  error             // why the index cannot be followed
	paths   []string
	files   []*weightFile
}

func (s *weightSet) tensors() (all []*tensor) {
	for _, f := range s.files {
		all = append(all, f.tensors...)
	}
	return all
}

// readComponent moves the weight files of one folder from m.others to m.sets. Those
// that rival the main model stay behind.
func (m *model) readComponent(dir, givenIndex string) error {
	sets := m.findSets(dir, givenIndex)
	if len(sets) == 0 {
		return nil
	}
	main := sets[0]
	anchored := main.index != "" || main.Standard() // so a loader knows which files to take
	i := slices.IndexFunc(sets, func(s *weightSet) bool { return s.index != "" && s.Stem != main.Stem })
	if i >= 0 && givenIndex == "" && !main.Standard() {
		return fault.Invalidf("%s has several indexes, %s and %s: give the one to follow as the input",
			m.folder, main.index, sets[i].index)
	}
	var kept []*weightSet
	owners := map[string]*weightSet{} // of each tensor's name
	for _, s := range sets {
		if s.Stem != main.Stem && (s.Rival() || s.Standard() && (main.Standard() || main.Rival())) {
			continue
		}
		err := m.readSet(s)
		if err == nil {
			err = m.claimNames(s, owners)
		}
		switch {
		case err == nil:
			kept = append(kept, s)
		case s.isSnapshotAmong(kept):
		case s == main || !anchored:
			return err
		default:
			m.unread = append(m.unread, err.Error())
		}
	}
	for _, s := range kept {
		m.others = slices.DeleteFunc(m.others, func(name string) bool {
			return name == s.index || slices.Contains(s.paths, name)
		})
	}
	m.sets = append(m.sets, kept...)
	return nil
}

// findSets groups a folder's safetensors files, the main model first.
func (m *model) findSets(dir, givenIndex string) []*weightSet {
	var indexed, loose []*weightSet
	if givenIndex != "" {
		name, _ := naming.ParseFileName(givenIndex) // it may have any name
		indexed = append(indexed, &weightSet{FileName: name, dir: dir, index: givenIndex})
	}
	for _, path := range m.others {
		name, ok := naming.ParseFileName(filepath.Base(path))
		at := slices.IndexFunc(loose, func(s *weightSet) bool { return s.FileName == name })
		switch {
		case !ok || filepath.Dir(path) != dir || path == givenIndex:
		case name.Index:
			indexed = append(indexed, &weightSet{FileName: name, dir: dir, index: path})
		case at >= 0:
			loose[at].paths = append(loose[at].paths, path)
		default:
			loose = append(loose, &weightSet{FileName: name, dir: dir, paths: []string{path}})
		}
	}
	var sets []*weightSet
	for _, s := range indexed {
		// A broken index is stale if its model is there without it, as one file or a full set of shards.
		sameModel := func(l *weightSet) bool { return l.Stem == s.Stem && l.Variant == s.Variant }
		whole := func(l *weightSet) bool { return sameModel(l) && len(l.paths) == max(1, l.Shards) }
		s.broken = m.followIndex(s)
		if s.broken != nil && s.index != givenIndex && slices.ContainsFunc(loose, whole) {
			m.note("the index %s is stale, and was left out: %v", s.index, s.broken)
			m.others = slices.DeleteFunc(m.others, func(name string) bool { return name == s.index })
		} else {
			sets = append(sets, s)
			for _, l := range loose {
				l.paths = slices.DeleteFunc(l.paths, func(path string) bool { return slices.Contains(s.paths, path) })
			}
		}
		loose = slices.DeleteFunc(loose, func(l *weightSet) bool {
			return len(l.paths) == 0 || sameModel(l) && !whole(l)
		})
	}
	sets = append(sets, loose...)
	rank := map[*weightSet]int{}
	for _, s := range sets {
		rank[s] = s.precedence(givenIndex, sets)
	}
	slices.SortStableFunc(sets, func(a, b *weightSet) int { return rank[b] - rank[a] })
	return sets
}

func (s *weightSet) isSnapshotAmong(sets []*weightSet) bool {
	return slices.ContainsFunc(sets, func(other *weightSet) bool { return s.SnapshotOf(other.FileName) })
}

// precedence ranks the sets of a folder by their claim to be its main model.
func (s *weightSet) precedence(givenIndex string, sets []*weightSet) (rank int) {
	indexed := s.index != ""
	// The claims, strongest first. Transformers prefers one file to an index if the name is standard.
	for _, claim := range []bool{
		indexed || !s.isSnapshotAmong(sets), indexed && s.index == givenIndex,
		!s.Rival(), s.Standard(), s.Variant == "", indexed != s.Standard(),
	} {
		rank *= 2
		if claim {
			rank++
		}
	}
	return rank
}

// followIndex finds the shards of a set, all of which must exist.
func (m *model) followIndex(s *weightSet) error {
	path := filepath.Join(m.folder, s.index)
	text, err := readSmall(path)
	if err != nil {
		return err
	}
	if s.shardOf, err = safetensors.ParseIndex(text); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	for _, shard := range slices.Compact(slices.Sorted(maps.Values(s.shardOf))) {
		s.paths = append(s.paths, filepath.Join(s.dir, shard))
		if !slices.Contains(m.others, filepath.Join(s.dir, shard)) {
			return fault.Invalidf("%s: the shard %.200q is missing", filepath.Join(m.folder, s.dir), shard)
		}
	}
	return nil
}

// readSet reads the headers. Each tensor must occur once, and where the index says.
func (m *model) readSet(s *weightSet) error {
	if s.broken != nil {
		return s.broken
	}
	found := map[string]string{}
	for _, name := range s.paths {
		f, err := readWeightFile(filepath.Join(m.folder, name), name)
		if err != nil {
			return err
		}
		for _, t := range f.tensors {
			if other, seen := found[t.Name]; seen {
				return m.duplicate(t, other)
			}
			found[t.Name] = name
			if s.dir != "." {
				t.prefix = filepath.ToSlash(s.dir) + "/"
			}
		}
		s.files = append(s.files, f)
	}
	for _, name := range slices.Sorted(maps.Keys(s.shardOf)) {
		if found[name] != filepath.Join(s.dir, s.shardOf[name]) {
			return fault.Invalidf("%s: tensor %.200q is missing from %s, where the index puts it",
				m.folder, name, s.shardOf[name])
		}
	}
	return nil
}

// claimNames refuses a set that repeats the tensors of another, unless it is a variant of that one.
func (m *model) claimNames(s *weightSet, owners map[string]*weightSet) error {
	tensors := s.tensors()
	for _, t := range tensors {
		if owner := owners[t.Name]; owner != nil && owner.Stem != s.Stem {
			return m.duplicate(t, owner.paths[0])
		}
	}
	for _, t := range tensors {
		owners[t.Name] = s
	}
	return nil
}

func (m *model) duplicate(t *tensor, other string) error {
	return fault.Invalidf("%s: duplicate tensor name %.200q, in %s and %s: give one model as the input",
		m.folder, t.Name, other, t.File)
}
