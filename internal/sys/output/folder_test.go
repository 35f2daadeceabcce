package output

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

func nothingLast(string) bool { return false }

func TestAFolderMustBeNewOrEmpty(t *testing.T) {
	path := existing(t)
	for _, target := range []string{filepath.Dir(path), path} {
		if _, err := CreateFolder(t.Context(), t.TempDir(), target); !errors.Is(err, fs.ErrInvalid) {
			t.Errorf("got %v", err)
		}
	}
	expectOnly(t, path, "old")
}

func TestAFolderNeverReplacesAFileThatAppearsLater(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out")
	folder, err := CreateFolder(t.Context(), t.TempDir(), path)
	if err := errors.Join(err, os.WriteFile(path, []byte("old"), 0o600)); err != nil {
		t.Fatal(err)
	}
	if folder.Commit(nothingLast) == nil {
		t.Error("the folder was committed")
	}
	folder.Discard()
	expectOnly(t, path, "old")
}

// Where case is ignored, the two names are one.
func TestNoFileOfAFolderReplacesAnother(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out")
	folder, err := CreateFolder(t.Context(), t.TempDir(), path)
	if err != nil {
		t.Fatal(err)
	}
	defer folder.Discard()
	for _, name := range []string{"README", "readme"} {
		if err := folder.Write(name, func(io.Writer) error { return nil }); err != nil {
			t.Fatal(err)
		}
	}
	err = folder.Commit(nothingLast)
	if entries, _ := os.ReadDir(path); err == nil && len(entries) != 2 {
		t.Errorf("the folder holds %v", entries)
	}
}
