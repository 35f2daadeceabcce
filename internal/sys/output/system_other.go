//go:build !windows

package output

import (
	"os"
	"strings"
)

// isStream recognises a descriptor by its name, since it may stand for a plain file.
func isStream(path string) bool {
	return path == "/dev/stdout" || path == "/dev/stderr" || strings.HasPrefix(path, "/dev/fd/")
}

func rename(from, to string) error { return os.Rename(from, to) }

// Scratch returns a temporary file that is gone once it is closed, or the process is killed.
func Scratch() (*os.File, error) {
	file, err := os.CreateTemp("", "ballsample-*")
	if err == nil {
		_ = os.Remove(file.Name()) // at worst it stays in the temporary folder
	}
	return file, err
}
