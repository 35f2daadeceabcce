package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/drawfile"
)

func TestDrawsBeforeAFailureAreKeptInEveryFormat(t *testing.T) {
	const rows = "0.5\n0.25\n0.75\n"
	for _, format := range drawFormats {
		dir := t.TempDir()
		read := func(name string) string { return string(must(os.ReadFile(filepath.Join(dir, name)))) }
		for name, text := range map[string]string{"good": rows, "bad": rows + "1e-900\n0.5\n", "out": "old", "out.unfinished": "older"} {
			must(0, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
		}
		command := "sigma -n 1 -q --format " + format + " --uniforms "
		execute(t, dir, command+"@good -o want")
		failed, stderr := start(t, dir, command+"@bad -o out")
		if failed.Wait() == nil || !strings.Contains(stderr.String(), "out.unfinished.2 holds 3 of the 5 draws; "+
			"for the rest, give the uniforms from row 4 on") {
			t.Fatalf("%s: %s", format, stderr)
		}
		if read("out.unfinished.2") != read("want") || read("out") != "old" || read("out.unfinished") != "older" {
			t.Errorf("%s: kept %q, want %q", format, read("out.unfinished.2"), read("want"))
		}
		if entries := must(os.ReadDir(dir)); len(entries) != 6 {
			t.Errorf("%s: the folder holds %v", format, entries)
		}
	}
}

func TestDrawsAreKeptWhileTheNextIgnoresTheSignal(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	s := newSession(ctx, &commonFlags{output: filepath.Join(t.TempDir(), "x.csv"), format: drawfile.CSV})
	stuck := func(_ context.Context, emit func([]float64) error) error {
		must(0, emit([]float64{0.5}))
		cancel()
		for range 6000 {
			if kept, _ := os.ReadFile(s.output + ".unfinished"); string(kept) == "0.5\n" {
				return emit([]float64{0.25})
			}
			time.Sleep(5 * time.Millisecond)
		}
		return fmt.Errorf("%s.unfinished never came", s.output)
	}
	run := drawRun[float64]{layout: s.layout(3, 1), produce: stuck, keep: true}
	if err := s.end(writeDraws(s, run, drawfile.NewWriter)); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

// start runs the command in a folder, and collects its stderr.
func start(t *testing.T, dir, command string) (*exec.Cmd, *strings.Builder) {
	cmd, stderr := exec.CommandContext(t.Context(), "ballsample", strings.Fields(command)...), new(strings.Builder)
	cmd.Dir, cmd.Stderr = dir, stderr
	must(0, cmd.Start())
	return cmd, stderr
}
