package output

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"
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
	made := os.Symlink(path, link)
	if _, err := os.Readlink(link); err != nil { // Wine reports success, and makes nothing
		t.Skip(made, err)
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
	for _, err := range []error{isFolder, noParent} {
		if !errors.Is(err, fs.ErrInvalid) {
			t.Errorf("got %v", err)
		}
	}
	expectOnly(t, path, "old")
}

func TestACommitWaitsForAReaderToLetGo(t *testing.T) {
	path := existing(t)
	f := start(t.Context(), t, path)
	reader, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	closed := make(chan error)
	time.AfterFunc(50*time.Millisecond, func() { closed <- reader.Close() })
	if err := errors.Join(f.Commit(), <-closed); err != nil {
		t.Fatal(err)
	}
	expectOnly(t, path, "new")
}

func TestSameKnowsFilesThatDoNotExistYet(t *testing.T) {
	folder := t.TempDir()
	t.Chdir(folder)
	if !Same("plot.png", filepath.Join(folder, "plot.png")) || Same("plot.png", filepath.Join(t.TempDir(), "plot.png")) {
		t.Error("the folders were not compared")
	}
	if runtime.GOOS == "windows" && !Same("plot.png", "PLOT.PNG") {
		t.Error("case was not ignored")
	}
}

type withMode struct {
	fs.FileInfo
	mode fs.FileMode
}

func (i withMode) Mode() fs.FileMode { return i.mode }

func TestACloudFileIsAFile(t *testing.T) {
	for mode, want := range map[fs.FileMode]bool{
		0o644: true, fs.ModeIrregular: true, fs.ModeIrregular | fs.ModeDir: false, fs.ModeNamedPipe: false,
	} {
		if IsFile(withMode{mode: mode}) != want {
			t.Errorf("%v: want %v", mode, want)
		}
	}
}

func TestScratchLeavesNothing(t *testing.T) {
	folder := t.TempDir()
	t.Setenv("TMPDIR", folder)
	t.Setenv("TMP", folder)
	file, err := Scratch()
	if err != nil || file.Close() != nil {
		t.Fatal(err)
	}
	if entries, _ := os.ReadDir(folder); len(entries) > 0 {
		t.Errorf("it left %v", entries)
	}
}
