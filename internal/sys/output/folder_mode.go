package output

import (
	"cmp"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

const ownerBits, groupBits, otherBits fs.FileMode = 0o700, 0o070, 0o007

// ModeOfCopy returns the widest permissions that open a copy of source to nobody whom source shuts out.
// The copy is to be target, or to lie within that folder. Its owner may always read and write it.
//
// Links are followed. A private folder above source counts, unless the copy lies under it too.
func ModeOfCopy(source, target string) fs.FileMode {
	folder := followLinks(target)
	if info, err := os.Stat(folder); err != nil || !info.IsDir() {
		folder, _ = filepath.Split(strings.TrimRight(folder, `/\`))
	}
	source, folder = resolve(source), resolve(folder)
	group := groupOfNewFiles(folder)
	mode := permissionsFor(source, group)
	for dir := filepath.Dir(source); dir != source && !within(folder, dir); source, dir = dir, filepath.Dir(dir) {
		entry := permissionsFor(dir, group)
		for _, class := range []fs.FileMode{groupBits, otherBits} {
			if entry&class&0o111 == 0 {
				mode &^= class
			}
		}
	}
	return mode
}

// permissionsFor returns what path is sure to allow to a group's members, and to all others.
func permissionsFor(path string, group int) fs.FileMode {
	info, err := os.Stat(path)
	if err != nil {
		return ownerBits
	}
	mode := info.Mode().Perm() | 0o600
	if group < 0 || groupOf(info) != group { // then anyone may be in the file's own group, or not
		everyone := mode & (mode >> 3) & otherBits
		mode = mode&ownerBits | everyone<<3 | everyone
	}
	return mode
}

// groupOfNewFiles returns −1 where systems differ: some give a new file its folder's group, and some the user's.
func groupOfNewFiles(folder string) int {
	info, err := os.Stat(folder)
	if err != nil || info.Mode()&fs.ModeSetgid == 0 && groupOf(info) != os.Getegid() {
		return -1
	}
	return groupOf(info)
}

// resolve returns the absolute path without links, or path itself if that cannot be found.
func resolve(path string) string {
	resolved, err := filepath.EvalSymlinks(cmp.Or(path, "."))
	if err != nil || filepath.IsAbs(resolved) {
		return cmp.Or(resolved, path)
	}
	cwd, _ := os.Getwd()
	cwd, _ = filepath.EvalSymlinks(cwd) // so that a leading ".." means what it does to the system
	return filepath.Join(cwd, resolved)
}

func within(path, folder string) bool {
	const separator = string(filepath.Separator)
	return strings.HasPrefix(path+separator, strings.TrimSuffix(folder, separator)+separator)
}
