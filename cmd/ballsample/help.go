package main

import (
	"cmp"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/mitchellh/go-wordwrap"
	"github.com/urfave/cli/v2"
	"golang.org/x/term"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/printable"
)

// widthOf returns the columns of a terminal, or 0 for any other file.
func widthOf(file interface{ Fd() uintptr }) int {
	width, _, err := term.GetSize(int(file.Fd()))
	if err != nil {
		return 0
	}
	return width
}

// showHelp has urfave/cli answer a request for help or for the version.
func showHelp(file *os.File, request ...string) error {
	const pipeWidth, narrowest = 100, 30
	width := max(narrowest, cmp.Or(widthOf(file), pipeWidth))
	cli.HelpPrinter = func(w io.Writer, template string, data any) {
		cli.HelpPrinterCustom(w, template, data, map[string]any{"wrapAt": func() int { return width }})
	}
	cli.FlagStringer = describeFlag
	app := &cli.App{
		Name:      "ballsample",
		Usage:     "draw matrices exactly uniformly from the spectral-norm ball",
		UsageText: "ballsample COMMAND [options]\nballsample COMMAND --help",
		Description: "That ball holds the matrices that stretch no vector by more than its radius.\n\n" +
			"Example: ballsample sample -n 3 -m 5 --seed 1",
		Version: versionText(),
		Writer:  file,
	}
	for _, c := range commands() {
		page := &cli.Command{
			Name: c.name, Usage: c.summary, Description: c.description, HideHelpCommand: true,
			UsageText: strings.Join(strings.Fields("ballsample "+c.name+" "+c.argument+" [options]"), " "),
		}
		for _, o := range c.listed() {
			page.Flags = append(page.Flags, &cli.StringFlag{Name: o.name, Aliases: strings.Fields(o.alias), Usage: o.help})
		}
		app.Commands = append(app.Commands, page)
	}
	return app.Run(append([]string{app.Name}, request...))
}

// listed returns the options that help and completion show.
func (c *command) listed() []option {
	return slices.DeleteFunc(slices.Clone(c.options), func(o option) bool { return o.help == "" })
}

// describeFlag puts a flag's names on one line, and its help on the next.
func describeFlag(flag cli.Flag) string {
	placeholder, text := splitHelp(flag.(cli.DocGenerationFlag).GetUsage())
	var forms []string
	for _, name := range flag.Names() {
		forms = append(forms, strings.TrimSpace(dashed(name)+" "+placeholder))
	}
	return strings.Join(forms, ", ") + "\n" + text
}

func dashed(name string) string {
	if len(name) == 1 {
		return "-" + name
	}
	return "--" + name
}

// splitHelp returns the name of a flag's value, which its help has in backquotes, and that help as it is shown.
// A help that opens with "`NAME`: " does not show the name again.
func splitHelp(help string) (placeholder, text string) {
	before, rest, _ := strings.Cut(help, "`")
	placeholder, after, _ := strings.Cut(rest, "`")
	if text, opens := strings.CutPrefix(after, ": "); opens && before == "" {
		return placeholder, text
	}
	return placeholder, before + placeholder + after
}

// wrapProse breaks long lines between words. It leaves the rows of tables alone, which have wider gaps.
// A width of 0 changes nothing, so that a program still gets each sentence on one line.
func wrapProse(text string, width int) string {
	var wrapped strings.Builder
	for line := range strings.Lines(text) {
		if width > 0 && !strings.Contains(line, "  ") {
			line = wordwrap.WrapString(line, uint(width))
		}
		wrapped.WriteString(line)
	}
	return wrapped.String()
}

// tell prints a note or an error on stderr.
func tell(line string) {
	printf(os.Stderr, "%s", wrapProse("ballsample: "+printable.String(line)+"\n", widthOf(os.Stderr)))
}
