package dense

import (
	"bytes"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

func TestAssemblyIsCurrent(t *testing.T) {
	if _, err := os.Stat("../asmgen"); err != nil {
		t.Skip("the generator is its own module, and is not part of a download")
	}
	fresh := t.TempDir()
	if out, err := exec.CommandContext(t.Context(), "go", "run", "-C", "../asmgen", ".",
		fresh).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	err := fs.WalkDir(os.DirFS(fresh), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		got, _ := os.ReadFile("../../../" + name)
		want, err := os.ReadFile(filepath.Join(fresh, name))
		if !bytes.Equal(got, want) {
			t.Errorf("%s is stale: run go generate ./internal/num/dense", name)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}
