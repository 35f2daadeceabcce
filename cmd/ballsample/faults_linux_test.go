package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// shell prepares a script in a folder that holds just old.npy. testscript.Main has put
// ballsample on the path.
func shell(t *testing.T, script string) (cmd *exec.Cmd, stderr *bytes.Buffer) {
	cmd, stderr = exec.CommandContext(t.Context(), "sh", "-c", script), new(bytes.Buffer)
	cmd.Dir, cmd.Stderr = t.TempDir(), stderr
	if err := os.WriteFile(filepath.Join(cmd.Dir, "old.npy"), []byte("old"), 0o600); err != nil {
		t.Fatal(err)
	}
	return cmd, stderr
}

func expectUntouched(t *testing.T, cmd *exec.Cmd, status int) {
	t.Helper()
	entries, _ := os.ReadDir(cmd.Dir)
	old, _ := os.ReadFile(filepath.Join(cmd.Dir, "old.npy"))
	if string(old) != "old" || len(entries) != 1 || cmd.ProcessState.ExitCode() != status {
		t.Errorf("%s: %v, folder %v, stderr %s", cmd.Args[2], cmd.ProcessState, entries, cmd.Stderr)
	}
}

func TestSignalsLeaveNothingBehind(t *testing.T) {
	for job, signal := range map[string]syscall.Signal{
		"sample -n 4 --count 1e9 -o old.npy":                           syscall.SIGINT,
		"sample -n 3000 --count 100 -o old.npy":                        syscall.SIGTERM,
		"sigma -n 60 --method zrecursion -o old.npy":                   syscall.SIGINT,
		"law -n 9000 --index 99 --mean --plot p.png":                   syscall.SIGINT,
		"law -n 90 --index 9 --at 0.9 --prove -o old.npy --format csv": syscall.SIGINT,
		"compare -n 19 --count 1e9 --plot p.png":                       syscall.SIGTERM,
		"check - --format json -o old.npy --plot .svg":                 syscall.SIGINT, // blocked on its input
	} {
		cmd, _ := shell(t, "exec ballsample "+job)
		if _, err := cmd.StdinPipe(); err != nil {
			t.Fatal(err)
		}
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		for range 6000 { // until the job has begun its output
			if entries, _ := os.ReadDir(cmd.Dir); len(entries) > 1 {
				break
			}
			time.Sleep(5 * time.Millisecond)
		}
		_ = cmd.Process.Signal(signal)
		_ = cmd.Wait()
		expectUntouched(t, cmd, exitInterrupted)
	}
}

func TestFailuresLeaveNothingBehind(t *testing.T) {
	const tinyNumbers = "yes 1e-9999 | head -n 400000 | (ulimit -v 3145728; ballsample " // of 4 KB each
	for _, c := range []struct {
		script, cause string
		status        int
	}{
		{"ulimit -f 64; ballsample sample -n 300 -o old.npy", "cannot write old.npy", exitFailed},
		{"ballsample sample -n 3 -o /dev/full", "no space left", exitFailed},
		{"ulimit -v 4194304; ballsample sample -n 20000 -m 30000 -o old.npy", "of memory", exitBadInput},
		// Input from a pipe grows its buffer, and leaves the idle heap in pieces.
		{
			"ballsample sample -n 10 -m 1e7 --format npy -q | (ulimit -v 3500000; ballsample check)", "of memory",
			exitBadInput,
		},
		{"ulimit -v 4194304; ballsample sigma -n 100 --method zrecursion -o old.npy", "of memory", exitBadInput},
		{"ulimit -v 3145728; ballsample sigma -n 15000 --method fredholm --count 4 -o old.npy", "of memory", exitBadInput},
		{tinyNumbers + "sigma -n 4 --uniforms @/dev/stdin -o old.npy)", "got 400000 uniforms", exitBadInput},
		{tinyNumbers + "law -n 4 --index last --at @/dev/stdin)", "digits for a list", exitBadInput},
	} {
		cmd, stderr := shell(t, c.script)
		_ = cmd.Run()
		expectUntouched(t, cmd, c.status)
		if !strings.Contains(stderr.String(), c.cause) {
			t.Errorf("%s: %s", c.script, stderr)
		}
	}
}

func TestDevicesAndNamedPipes(t *testing.T) {
	cmd, stderr := shell(t, `set -e; draw='ballsample sample -n 3 --count 50 --seed 1'
		mkfifo pipe.npy; $draw -o pipe.npy & ballsample check pipe.npy >/dev/null; wait $!; test -p pipe.npy
		$draw -o /dev/null; test -c /dev/null
		echo first >log; $draw -o /dev/stdout >>log; test "$(head -n 1 log)" = first`)
	if err := cmd.Run(); err != nil {
		t.Errorf("%v: %s", err, stderr)
	}
}
