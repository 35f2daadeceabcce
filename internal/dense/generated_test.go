package dense

import (
	"bytes"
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
	if out, err := exec.CommandContext(t.Context(), "go", "run", "-C", "../asmgen", ".", fresh).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	for _, name := range []string{"internal/dense/kernel_amd64.s", "internal/dense/kernel_arm64.s", "internal/dense/vectors_amd64.s", "jacobi/sweep_amd64.s"} {
		got, _ := os.ReadFile("../../" + name)
		if want, err := os.ReadFile(filepath.Join(fresh, name)); err != nil || !bytes.Equal(got, want) {
			t.Errorf("%s is stale: run go generate ./internal/dense", name)
		}
	}
}
