package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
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

func TestTheAdviceAfterASignalGivesTheRestOfTheRun(t *testing.T) {
	const command = "sigma -n 6 --method pfaffian --digits 30 -q "
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		dir := t.TempDir()
		cmd, stderr := start(t, dir, command+"--first 5 --count 1e9 -o x.csv")
		for range 6000 { // until it has written a draw
			if entries, _ := os.ReadDir(dir); len(entries) > 0 && must(entries[0].Info()).Size() > 0 {
				break
			}
			time.Sleep(5 * time.Millisecond)
		}
		_ = cmd.Process.Signal(signal)
		_ = cmd.Wait()
		advice := regexp.MustCompile(`(--seed \d+) (--first \d+) --count (\d+)`).FindStringSubmatch(stderr.String())
		if advice == nil || cmd.ProcessState.ExitCode() != exitInterrupted || len(must(os.ReadDir(dir))) != 1 {
			t.Fatalf("%v: %s", cmd.ProcessState, stderr)
		}
		kept := string(must(os.ReadFile(filepath.Join(dir, "x.csv.unfinished"))))
		count := strings.Count(kept, "\n")
		next := execute(t, dir, command+advice[1]+" "+advice[2]+" --count 2").Stdout
		whole := execute(t, dir, fmt.Sprint(command, advice[1], " --first 5 --count ", count+2)).Stdout
		if kept+next != whole || advice[3] != fmt.Sprint(1e9-int64(count)) {
			t.Errorf("%d draws were kept: %s", count, stderr)
		}
	}
}

func TestASignalEndsTextAtTheEndOfARow(t *testing.T) {
	for _, c := range []struct {
		flags   string
		commas  int
		stalled bool // the reader takes nothing more until the process has gone
	}{
		{"-n 7 --count 1e9", 6, true},
		{"-n 7 --count 1e9 --format jsonl", 48, false},
		{"-n 3 -m 10000 --count 1e6", 9999, false},
		{"-n 64 -m 70001 --count 100", 70000, false}, // which is written in pieces
	} {
		reader, writer, err := os.Pipe()
		must(0, err)
		cmd, _ := shell(t, "exec ballsample sample "+c.flags)
		cmd.Stdout = writer
		must(0, errors.Join(cmd.Start(), writer.Close()))
		text := make([]byte, 100_000)
		must(io.ReadFull(reader, text))
		time.Sleep(50 * time.Millisecond) // for the pipe to fill
		must(0, cmd.Process.Signal(syscall.SIGINT))
		if c.stalled {
			_ = cmd.Wait()
		}
		text = append(text, must(io.ReadAll(reader))...)
		_, _ = cmd.Wait(), reader.Close()
		lines := strings.Fields(string(text))
		if text[len(text)-1] != '\n' || strings.Count(lines[len(lines)-1], ",") != c.commas {
			t.Errorf("%s ends in %q", c.flags, text[len(text)-50:])
		}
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
