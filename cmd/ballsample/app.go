package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"runtime/debug"
	"strings"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/request"
	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// version is set by scripts/release.sh.
var version string

// A command is a subcommand with its own, still unset, settings.
type command struct {
	name, summary string
	activity      string // what its progress bar says, unless the job says more
	argument      string // the name of its one argument, if it takes one; in brackets if optional
	description   string // ends with examples
	options       []option
	run           func(s *session, argument string) error
	common        *commonFlags
}

func commands() []*command {
	return []*command{
		sampleCommand(), sigmaCommand(), lawCommand(), precisionCommand(), compareCommand(), checkCommand(),
		perturbCommand(), completionCommand(),
	}
}

func run(ctx context.Context, args []string) error {
	if len(args) == 0 {
		return cmp.Or(showHelp(os.Stderr, "--help"), fault.Invalidf("give a command")) // stdout holds results only
	}
	first, rest := normalName(args[0]), args[1:]
	if (first == "help" || first == "--help" || first == "-h") && len(rest) > 0 {
		first, rest = normalName(rest[0]), []string{"--help"}
	}
	switch first {
	case "help", "--help", "-help", "-h":
		return showHelp(os.Stdout, "--help")
	case "version", "--version", "-version", "-v":
		return showHelp(os.Stdout, "--version")
	}
	var names []string
	for _, c := range commands() {
		if c.name == first {
			return c.act(ctx, rest)
		}
		names = append(names, c.name)
	}
	return fault.Invalidf("unknown command %q: %sbegin with one of %s",
		first, didYouMean(likelyMeant(first, names)), strings.Join(names, ", "))
}

func versionText() string {
	text := version
	if info, ok := debug.ReadBuildInfo(); ok && text == "" {
		text = info.Main.Version
	}
	return fmt.Sprintf("%s, %s kernel", strings.Trim(text, "()"), dense.KernelName())
}

func (c *command) act(ctx context.Context, words []string) error {
	args, err := c.parse(words)
	if errors.Is(err, flag.ErrHelp) {
		return showHelp(os.Stdout, c.name, "--help")
	} else if err != nil {
		return err
	}
	want := len(strings.Fields(c.argument))
	if len(args) > want {
		return fault.Invalidf("unexpected argument %q; see ballsample %s --help", args[want], c.name)
	}
	if len(args) < want && c.argument[0] != '[' {
		return fault.Invalidf("%s needs its %s argument; see ballsample %[1]s --help", c.name, c.argument)
	}
	if ctx, err = request.Limit(ctx, c.common.maxHours); err != nil {
		return err
	}
	s := newSession(ctx, c.common)
	progress.Say(s.ctx, c.activity)
	for _, note := range s.notes {
		s.note("%s", note)
	}
	return s.end(c.run(s, cmp.Or(args...)))
}
