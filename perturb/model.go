package perturb

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/output"
	"github.com/ballsample/ballsample/perturb/internal/naming"
)

// A model is a folder with weight files. Paths are relative to the folder.
type model struct {
	folder     string
	sets       []*weightSet
	subfolders []string // parents first
	visited    []fs.FileInfo
	others     []string // files to copy
	leftOut    []string // files and folders that may hold unperturbed weights
	parts      []string // those of the others that hold weights of their own, with slashes
	unread     []string // why some safetensors files could not be read
	remarks
}

// some names the first few of many.
func some(names []string) string {
	const shown = 8
	if len(names) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:shown], ", "), len(names)-shown)
	}
	return strings.Join(names, ", ")
}

// readModel reads the weights of a folder and of its components. An index, if given,
// names those at its top.
func readModel(folder, index string) (*model, error) {
	m := &model{folder: folder}
	if isFolder(filepath.Join(folder, "blobs")) && isFolder(filepath.Join(folder, "snapshots")) {
		return nil, fault.Invalidf("%s is a download cache: give one of the folders in its snapshots", folder)
	}
	if err := m.list(".", nil); err != nil {
		return nil, err
	}
	// Beside a pipeline's components, a file at the top is the whole pipeline again.
	inComponent := func(name string) bool {
		return filepath.Dir(name) != "." && strings.HasSuffix(name, ".safetensors")
	}
	isPipeline := index == "" && slices.Contains(m.others, "model_index.json") &&
		slices.ContainsFunc(m.others, inComponent)
	if !isPipeline {
		if err := m.readComponent(".", index); err != nil {
			return nil, err
		}
	}
	hasMain := len(m.sets) > 0
	for _, dir := range m.subfolders {
		if err := m.readComponent(dir, ""); err != nil && !hasMain {
			return nil, err
		} else if err != nil {
			m.unread = append(m.unread, err.Error())
		}
	}
	if len(m.sets) == 0 {
		return nil, fault.Invalidf("%s holds no .safetensors file: give the folder that does, or convert the model. "+
			"For a .bin or .pt file, %s", folder, torchRecipe)
	}
	m.sortOtherWeights(isPipeline)
	return m, nil
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// list walks the folder, following symbolic links.
func (m *model) list(name string, ancestors []fs.FileInfo) error {
	path := filepath.Join(m.folder, name)
	info, err := os.Stat(path)
	var entries []fs.DirEntry
	switch {
	case err != nil:
		return fault.Invalidf("cannot read %s, which is missing or a broken link: %w", path, output.Cause(err))
	case output.IsFile(info):
		m.others = append(m.others, name)
		return nil
	case !info.IsDir():
		m.note("%s was left out: it is not a regular file", name)
		return nil
	case slices.ContainsFunc(ancestors, func(a fs.FileInfo) bool { return os.SameFile(a, info) }):
		return fault.Invalidf("%s is a link that leads back into its own folder", path)
	case filepath.Base(name) == ".git":
		m.note("%s was left out: its history is that of the input", name)
		return nil
	case output.FreshVolumeEntry(name), naming.DownloadRecords(name):
		return nil
	case naming.RivalFolder(filepath.Base(name)):
		m.visited = append(m.visited, info)
		m.leftOut = append(m.leftOut, name+"/")
		return nil
	}
	if entries, err = os.ReadDir(path); err != nil {
		return fault.Invalidf("cannot read %s: %w", path, output.Cause(err))
	}
	m.visited = append(m.visited, info)
	if name != "." {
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
		info, err := os.Stat(place)
		if err == nil && slices.ContainsFunc(m.visited, func(v fs.FileInfo) bool { return os.SameFile(v, info) }) {
			return true
		}
	}
	return false
}
