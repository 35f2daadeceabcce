package output

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

// IsFile reports whether something is a plain file. On Windows, Go calls a file irregular if it has
// a reparse point, as those in a OneDrive folder may, though it reads and writes like any other.
func IsFile(info fs.FileInfo) bool { return info.Mode().Type()&^fs.ModeIrregular == 0 }

// InPlace reports whether path is something other than a file to replace.
func InPlace(path string) bool {
	if isStream(path) {
		return true
	}
	info, err := os.Stat(path)
	return err == nil && !IsFile(info)
}

// Same reports whether two paths name one file, which need not exist yet.
func Same(a, b string) bool {
	if a == "" || b == "" {
		return false
	}
	if sameExisting(a, b) {
		return true
	}
	folderA, nameA := filepath.Split(followLinks(a))
	folderB, nameB := filepath.Split(followLinks(b))
	foldsCase := runtime.GOOS == "windows" || runtime.GOOS == "darwin" // as their file systems mostly do
	sameName := nameA == nameB || foldsCase && strings.EqualFold(nameA, nameB)
	return sameName && sameExisting(folderA+".", folderB+".")
}

func sameExisting(a, b string) bool {
	info, err := os.Stat(b)
	return err == nil && SameAs(a, info)
}

// SameAs reports whether path leads to the file that info describes.
func SameAs(path string, info fs.FileInfo) bool {
	found, err := os.Stat(path)
	return err == nil && os.SameFile(found, info)
}

// followLinks returns where a write to path would land, which need not exist yet.
func followLinks(path string) string {
	const maxLinks = 40
	for range maxLinks {
		next, err := os.Readlink(path)
		if err != nil || next == "" {
			break
		}
		dir, _ := filepath.Split(path)
		switch {
		case filepath.IsAbs(next):
		case os.IsPathSeparator(next[0]): // on Windows, from the root of the link's own drive
			next = filepath.VolumeName(path) + next
		default:
			next = dir + next // Join would resolve ".." across a linked folder wrongly
		}
		path = next
	}
	return path
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// renameToNew is rename, but never replaces anything. Windows would let a folder replace a file, and a
// file system that ignores case would let one file replace another whose name differs only in that.
func renameToNew(from, to string) error {
	if exists(to) {
		return fmt.Errorf("%s exists already", to)
	}
	return rename(from, to)
}
