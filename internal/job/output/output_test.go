package output

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

func expectOnly(t *testing.T, path, content string) {
	t.Helper()
	entries, _ := os.ReadDir(filepath.Dir(path))
	if got, err := os.ReadFile(path); string(got) != content || len(entries) != 1 {
		t.Errorf("content %q, error %v, folder %v", got, err, entries)
	}
}

func start(ctx context.Context, t *testing.T, path string) *File {
	t.Helper()
	f, err := Create(ctx, path)
	if err == nil {
		_, err = f.Write([]byte("new"))
	}
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func existing(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "out")
	if err := os.WriteFile(path, []byte("old"), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestOnlyCommitReplacesAFile(t *testing.T) {
	path := existing(t)
	start(t.Context(), t, path).Discard()
	expectOnly(t, path, "old")

	ctx, cancel := context.WithCancel(t.Context())
	f := start(ctx, t, path)
	cancel()
	if !errors.Is(f.Commit(), context.Canceled) {
		t.Error("a cancelled file was committed")
	}
	f.Discard()
	expectOnly(t, path, "old")

	f = start(t.Context(), t, path)
	if err := f.Commit(); err != nil {
		t.Fatal(err)
	}
	f.Discard()
	expectOnly(t, path, "new")
	if info, _ := os.Stat(path); runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Errorf("the mode became %v", info.Mode())
	}
}

func TestWritesThroughALink(t *testing.T) {
	path, link := existing(t), filepath.Join(t.TempDir(), "link")
	if err := os.Symlink(path, link); err != nil {
		t.Skip(err)
	}
	if err := start(t.Context(), t, link).Commit(); err != nil {
		t.Fatal(err)
	}
	expectOnly(t, path, "new")
}

func TestRefusesWhatCannotBeWritten(t *testing.T) {
	path := existing(t)
	_, isFolder := Create(t.Context(), filepath.Dir(path))
	_, noParent := Create(t.Context(), filepath.Join(path+"x", "out"))
	_, notEmpty := CreateFolder(t.Context(), filepath.Dir(path))
	_, isFile := CreateFolder(t.Context(), path)
	for _, err := range []error{isFolder, noParent, notEmpty, isFile} {
		if !errors.Is(err, fs.ErrInvalid) {
			t.Errorf("got %v", err)
		}
	}
	expectOnly(t, path, "old")
}
