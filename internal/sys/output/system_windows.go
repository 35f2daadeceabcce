package output

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sys/windows"
)

// isStream recognises a named pipe by its name. Asking about one would use up a connection to it.
func isStream(path string) bool {
	return strings.HasPrefix(strings.ToLower(filepath.FromSlash(path)), `\\.\pipe\`)
}

// rename tries again for a while. Windows refuses to move a file that is open, and a virus scanner
// opens each one as soon as it has been written.
func rename(from, to string) error {
	const longestPause = time.Second
	for pause := time.Millisecond; ; pause *= 2 {
		err := os.Rename(from, to)
		held := errors.Is(err, windows.ERROR_SHARING_VIOLATION) || errors.Is(err, windows.ERROR_ACCESS_DENIED)
		if !held || pause > longestPause {
			return err
		}
		time.Sleep(pause)
	}
}

// inherit leaves a file the access list that its folder gives it.
func inherit(*os.File, fs.FileInfo, fs.FileMode) {}

// Scratch returns a temporary file that is gone once it is closed, or the process is killed.
func Scratch() (*os.File, error) {
	name := filepath.Join(os.TempDir(), "ballsample-"+rand.Text())
	return os.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL|windows.O_FILE_FLAG_DELETE_ON_CLOSE, 0o600)
}

// groupOf finds none. On Windows a new file takes the access list of its folder.
func groupOf(fs.FileInfo) int { return -1 }
