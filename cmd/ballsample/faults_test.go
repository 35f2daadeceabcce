package main

import (
	"bufio"
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// These tests also run on the Windows binary.

func TestClosedPipeEndsQuietly(t *testing.T) {
	cmd := exec.CommandContext(t.Context(), "ballsample", strings.Fields("sample -n 4 --count 1e9 --seed 1")...)
	stderr := new(bytes.Buffer)
	cmd.Stderr = stderr
	stdout, err := cmd.StdoutPipe()
	if err != nil || cmd.Start() != nil {
		t.Fatal("cannot start")
	}
	_, _ = bufio.NewReader(stdout).ReadString('\n')
	_ = stdout.Close()
	if err := cmd.Wait(); err != nil || stderr.Len() > 0 {
		t.Errorf("%v: %s", err, stderr)
	}
}

func TestNoOutputDestroysAFile(t *testing.T) {
	dir := t.TempDir()
	model, notes := filepath.Join(dir, "model"), filepath.Join(dir, "notes.csv")
	must(0, os.Mkdir(model, 0o700))
	weights := must(os.ReadFile(releasedFolder + "/model.safetensors"))
	must(0, os.WriteFile(filepath.Join(model, "model.safetensors"), weights, 0o600))
	must(0, os.WriteFile(notes, []byte("0.5\n"), 0o600))
	for _, command := range []string{
		"perturb model --radius 0.1 -o notes.csv",
		"perturb model --radius 0.1 -o notes.csv/",
		"perturb model --radius 0.1 -o notes.csv/inner",
		"perturb model/model.safetensors --radius 0.1 -o notes.csv/inner.safetensors",
		"perturb model/model.safetensors --radius 0.1 -o model",
		"sample -n 2 -o notes.csv/inner.csv",
		"check notes.csv -o ./model/../notes.csv",
	} {
		exit := execute(t, dir, command).Exit
		kept, _ := os.ReadFile(notes)
		if exit != exitBadInput || string(kept) != "0.5\n" || len(must(os.ReadDir(dir))) != 2 {
			t.Fatalf("%s: exit code %d, and the file holds %q", command, exit, kept)
		}
	}
}

func TestTheNullDeviceIsWrittenInPlace(t *testing.T) {
	dir := t.TempDir()
	exit := execute(t, dir, "sample -n 3 --field complex --format mat --output "+os.DevNull).Exit
	if exit != 0 || len(must(os.ReadDir(dir))) > 0 {
		t.Errorf("exit code %d", exit)
	}
}
