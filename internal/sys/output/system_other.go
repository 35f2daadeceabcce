//go:build !windows

package output

import (
	"io/fs"
	"os"
	"strings"
	"syscall"
)

// isStream recognises a descriptor by its name, since it may stand for a plain file.
func isStream(path string) bool {
	return path == "/dev/stdout" || path == "/dev/stderr" || strings.HasPrefix(path, "/dev/fd/")
}

func rename(from, to string) error { return os.Rename(from, to) }

// inherit gives a file the owner, group and permissions of the old one that it will replace, as far
// as the system allows, and without opening it to anyone whom old or widest shuts out.
func inherit(file *os.File, old fs.FileInfo, widest fs.FileMode) {
	const allRead = 0o044
	mode, owner := old.Mode().Perm()&widest, old.Sys().(*syscall.Stat_t)
	if widest&allRead == allRead { // or else a new owner could be one reader too many
		_ = file.Chown(-1, int(owner.Gid)) // allowed to its members
		_ = file.Chown(int(owner.Uid), -1) // allowed to root
	}
	if now, err := file.Stat(); err != nil || groupOf(now) != groupOf(old) {
		mode &= mode<<3 | ^groupBits // a different group gets only what everyone had
	}
	_ = file.Chmod(mode) // some file systems have no modes
}

// Scratch returns a temporary file that is gone once it is closed, or the process is killed.
func Scratch() (*os.File, error) {
	file, err := os.CreateTemp("", "ballsample-*")
	if err == nil {
		_ = os.Remove(file.Name()) // at worst it stays in the temporary folder
	}
	return file, err
}

func groupOf(info fs.FileInfo) int { return int(info.Sys().(*syscall.Stat_t).Gid) }
