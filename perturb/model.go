package perturb

import (
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ballsample/ballsample/internal/format/safetensors"
	"github.com/ballsample/ballsample/internal/job/fault"
	"github.com/ballsample/ballsample/internal/job/output"
)

// A model is a folder with weight files. Paths are relative to the folder.
type model struct {
	folder     string
	weights    []*weightFile
	subfolders []string // parents first
	visited    []fs.FileInfo
	others     []string // files to copy
	notes      []string
}

func hasSuffix(name, suffix string) bool { return strings.HasSuffix(strings.ToLower(name), suffix) }

// readModel reads the weight files that the index names. With no index given it
// uses the folder's own, or else every safetensors file at its top.
func readModel(folder, index string, c *Config) (*model, error) {
	m := &model{folder: folder}
	if err := m.list(".", nil); err != nil {
		return nil, err
	}
	atTop := func(suffix string) []string {
		return slices.DeleteFunc(slices.Clone(m.others), func(name string) bool {
			// A leading dot marks macOS's resource forks, among other things.
			return filepath.Dir(name) != "." || name[0] == '.' || !hasSuffix(name, suffix)
		})
	}
	if indexes := atTop(".safetensors.index.json"); index == "" && len(indexes) > 1 {
		return nil, fault.Invalidf("%s has several indexes, %s and %s: give the one to follow as the input", folder, indexes[0], indexes[1])
	} else if index == "" && len(indexes) == 1 {
		index = indexes[0]
	}
	names := atTop(".safetensors")
	var shardOf map[string]string
	if index != "" {
		var err error
		if shardOf, err = readIndex(filepath.Join(folder, index)); err != nil {
			return nil, err
		}
		names = slices.Compact(slices.Sorted(maps.Values(shardOf)))
	}
	if len(names) == 0 {
		return nil, fault.Invalidf("%s holds no .safetensors file at its top: give the folder that does", folder)
	}
	for _, name := range names {
		at := slices.Index(m.others, name)
		if at < 0 {
			return nil, fault.Invalidf("%s: the shard %.200q is missing", folder, name)
		}
		f, err := readWeightFile(filepath.Join(folder, name), name, c)
		if err != nil {
			return nil, err
		}
		m.weights, m.others = append(m.weights, f), slices.Delete(m.others, at, at+1)
	}
	for _, name := range m.others {
		if slices.Contains([]string{".safetensors", ".bin", ".pt", ".pth", ".gguf", ".onnx", ".h5", ".msgpack"}, strings.ToLower(filepath.Ext(name))) {
			m.notes = append(m.notes, name+" was copied as it is: any weights in it are not perturbed")
		}
	}
	return m, m.checkNames(shardOf)
}

func readIndex(path string) (map[string]string, error) {
	file, _, err := openRegular(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	shardOf, err := safetensors.ReadIndex(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return shardOf, nil
}

// checkNames requires each tensor to occur once, and where the index says.
func (m *model) checkNames(shardOf map[string]string) error {
	found := map[string]string{}
	for _, f := range m.weights {
		for _, t := range f.tensors {
			if other, seen := found[t.Name]; seen {
				return fault.Invalidf("%s: duplicate tensor name %.200q, in %s and %s", m.folder, t.Name, other, f.name)
			}
			found[t.Name] = f.name
		}
	}
	for _, name := range slices.Sorted(maps.Keys(shardOf)) {
		if found[name] != shardOf[name] {
			return fault.Invalidf("%s: tensor %.200q is missing from %s, where the index puts it", m.folder, name, shardOf[name])
		}
	}
	return nil
}

// list walks the folder, following symbolic links.
func (m *model) list(name string, ancestors []fs.FileInfo) error {
	path := filepath.Join(m.folder, name)
	info, err := os.Stat(path)
	var entries []fs.DirEntry
	switch {
	case err != nil:
		return fault.Invalidf("cannot read %s, which is missing or a broken link: %w", path, output.Cause(err))
	case info.Mode().IsRegular():
		m.others = append(m.others, name)
		return nil
	case !info.IsDir():
		m.notes = append(m.notes, name+" was left out: it is not a regular file")
		return nil
	case slices.ContainsFunc(ancestors, func(a fs.FileInfo) bool { return os.SameFile(a, info) }):
		return fault.Invalidf("%s is a link that leads back into its own folder", path)
	case name == ".git":
		m.notes = append(m.notes, ".git was left out: its history is that of the input")
		return nil
	}
	if entries, err = os.ReadDir(path); err != nil {
		return fault.Invalidf("cannot read %s: %w", path, output.Cause(err))
	}
	if m.visited = append(m.visited, info); name != "." {
		m.subfolders = append(m.subfolders, name)
	}
	for _, entry := range entries {
		if err := m.list(filepath.Join(name, entry.Name()), append(ancestors, info)); err != nil {
			return err
		}
	}
	return nil
}

// contains reports whether path is one of the model's folders, or would be made in one.
func (m *model) contains(path string) bool {
	for _, place := range []string{path, filepath.Dir(filepath.Clean(path))} {
		if info, err := os.Stat(place); err == nil && slices.ContainsFunc(m.visited, func(v fs.FileInfo) bool { return os.SameFile(v, info) }) {
			return true
		}
	}
	return false
}
