package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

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
	app := &cli.App{
		Name:      "ballsample",
		Usage:     "draw matrices exactly uniformly from the spectral-norm ball",
		UsageText: "ballsample COMMAND [options]\nballsample COMMAND --help",
		Description: "That ball holds the matrices that stretch no vector by more than its radius.\n\n" +
			"Example: ballsample sample -n 3 -m 5 --seed 1",
		Version:                   versionText(),
		DisableSliceFlagSeparator: true,
		ExitErrHandler:            func(*cli.Context, error) {},
		OnUsageError:              usageError,
	}
	layOutHelp()
	all := commands()
	var names []string
	for _, c := range all {
		app.Commands = append(app.Commands, c.build())
		names = append(names, c.name)
	}
	if len(args) == 0 {
		app.Writer = os.Stderr // stdout holds results only
		return cmp.Or(app.RunContext(ctx, []string{app.Name, "--help"}), fault.Invalidf("give a command"))
	}
	first := normalName(args[0])
	if (first == "help" || first == "--help" || first == "-h") && len(args) > 1 {
		first, args = normalName(args[1]), []string{"", "--help"}
	}
	rest := args[1:]
	if i := slices.Index(names, first); i >= 0 {
		var err error
		if rest, err = all[i].arrange(rest); err != nil {
			return err
		}
	} else if first == "version" {
		first = "--version"
	} else if !slices.Contains([]string{"help", "--help", "-help", "-h", "--version", "-version", "-v"}, first) {
		return fault.Invalidf("unknown command %q: %sbegin with one of %s",
			first, didYouMean(likelyMeant(first, names)), strings.Join(names, ", "))
	}
	return app.RunContext(ctx, append([]string{app.Name, first}, rest...))
}

func usageError(_ *cli.Context, err error, _ bool) error { return fault.Invalidf("%w", err) }

func versionText() string {
	text := version
	if info, ok := debug.ReadBuildInfo(); ok && text == "" {
		text = info.Main.Version
	}
	return fmt.Sprintf("%s, %s kernel", strings.Trim(text, "()"), dense.KernelName())
}

func (c *command) build() *cli.Command {
	built := &cli.Command{
		Name: c.name, Usage: c.summary, Description: c.description, HideHelpCommand: true, OnUsageError: usageError,
		UsageText: strings.Join(strings.Fields("ballsample "+c.name+" "+c.argument+" [options]"), " "),
		Action:    c.act,
	}
	for _, o := range c.options {
		built.Flags = append(built.Flags, o.flag())
	}
	return built
}

func (c *command) act(parsed *cli.Context) error {
	for _, o := range c.options {
		if err := o.read(parsed, c.common); err != nil {
			return err
		}
	}
	args, want := parsed.Args().Slice(), len(strings.Fields(c.argument))
	if len(args) > want {
		return fault.Invalidf("unexpected argument %q; see ballsample %s --help", args[want], c.name)
	}
	if len(args) < want && c.argument[0] != '[' {
		return fault.Invalidf("%s needs its %s argument; see ballsample %[1]s --help", c.name, c.argument)
	}
	ctx, err := request.Limit(parsed.Context, c.common.maxHours)
	if err != nil {
		return err
	}
	s := newSession(ctx, c.common)
	progress.Say(s.ctx, c.activity)
	for _, note := range s.notes {
		s.note("%s", note)
	}
	return s.end(c.run(s, parsed.Args().First()))
}
