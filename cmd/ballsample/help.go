package main

import (
	"io"
	"os"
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

// layOutHelp has urfave/cli wrap its help, with each flag on a line of its own.
func layOutHelp() {
	const pipeWidth, narrowest = 100, 30
	cli.HelpPrinter = func(w io.Writer, template string, data any) {
		width := pipeWidth
		if file, ok := w.(*os.File); ok && widthOf(file) > 0 {
			width = max(narrowest, widthOf(file))
		}
		cli.HelpPrinterCustom(w, template, data, map[string]any{"wrapAt": func() int { return width }})
	}
	cli.FlagStringer = func(flag cli.Flag) string {
		var help string
		if described, ok := flag.(cli.DocGenerationFlag); ok {
			help = described.GetUsage()
		}
		placeholder, text := splitHelp(help)
		var forms []string
		for _, name := range flag.Names() {
			forms = append(forms, strings.TrimSpace(dashed(name)+" "+placeholder))
		}
		return strings.Join(forms, ", ") + "\n" + text
	}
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
