package main

import (
	"errors"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"ballsample": main}) }

func TestScripts(t *testing.T) {
	testscript.Run(t,
		testscript.Params{Dir: "../../testdata/script", Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits": exits,
			// refuses CAUSE ARG… wants status 2, no output, and one line that names the cause.
			"refuses": func(ts *testscript.TestScript, _ bool, args []string) {
				exits(ts, false, append([]string{"2"}, args[1:]...))
				stderr := ts.ReadFile("stderr")
				if ts.ReadFile("stdout") != "" || strings.Count(stderr, "\n") != 1 ||
					!strings.Contains(stderr, args[0]) {
					ts.Fatalf("want one line with %q", args[0])
				}
			},
		}})
}

// exits STATUS ARG… runs ballsample.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	status := 0
	if err, failed := errors.AsType[*exec.ExitError](ts.Exec("ballsample", args[1:]...)); failed {
		status = err.ExitCode()
	}
	if strconv.Itoa(status) != args[0] {
		ts.Fatalf("exit status %d, want %s", status, args[0])
	}
}

func TestWholeNumbersAsTyped(t *testing.T) {
	for _, text := range []string{
		"1000000", "1e6", "1E+6", "1.0e6", "1,000,000", "1_000_000", " 01000000 ", "0xF4240",
	} {
		if got, err := parseUint64(text); got != 1e6 || err != nil {
			t.Errorf("%q: got %d, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "1.5", "-1", "1,5", "1e20", "1e999999999999", "0,500", "nan"} {
		if got, err := parseUint64(text); err == nil {
			t.Errorf("%q: got %d", text, got)
		}
	}
}

// FuzzFlags feeds every option's parser, and the splitting of a command line.
func FuzzFlags(f *testing.F) {
	for _, text := range []string{
		"19×50", "1e6", "0.5, 1/3", "[1e-400 .5]", "a*=1", "-n3 --sizes 1x2, 3X4 -- x", "—seed=1 -q",
	} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, c := range commands() {
			for _, o := range c.options {
				_ = o.set(text) // it may refuse, but not panic
			}
			words := strings.Split(text, " ")
			if _, args, _ := c.split(words); slices.ContainsFunc(args, func(arg string) bool { return !slices.Contains(words, arg) }) {
				t.Errorf("%s: %q", c.name, args)
			}
		}
	})
}

func TestHelpHasExamplesAndMarksInexactMethods(t *testing.T) {
	for _, c := range commands() {
		help := execute(t, t.TempDir(), c.name+" --help").Stdout
		_, examples, _ := strings.Cut(help, "Example")
		if !strings.Contains(examples, "ballsample "+c.name+" ") {
			t.Errorf("%s has no example", c.name)
		}
		help = strings.Join(strings.Fields(help), " ") // a line may break anywhere
		for _, name := range []string{"approx", "gaussian", "published"} {
			if strings.Count(help, name) != strings.Count(help, name+" (not uniform") {
				t.Errorf("%s does not mark %s", c.name, name)
			}
		}
	}
}
