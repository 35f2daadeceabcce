package main

import (
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestHelpFitsAPipeAndDoesNotStutter(t *testing.T) {
	requests := []string{"--help"}
	for _, c := range commands() {
		requests = append(requests, c.name+" --help")
		for _, o := range c.options {
			if placeholder, text := splitHelp(o.help); placeholder != "" && strings.HasPrefix(text, placeholder) {
				t.Errorf("%s --%s %s: %s", c.name, o.name, placeholder, text)
			}
		}
	}
	for _, request := range requests {
		help := execute(t, t.TempDir(), request).Stdout
		for line := range strings.SplitSeq(help, "\n") {
			isExample := strings.HasPrefix(line, "     ballsample ") // which could not be pasted if it were wrapped
			if width := utf8.RuneCountInString(line); width > 100 || isExample && width > 80 {
				t.Errorf("%s: %s", request, line)
			}
		}
		if broken := regexp.MustCompile(`(?m)^   ballsample \w+ -\w .*`).FindString(help); broken != "" {
			t.Errorf("an example was wrapped: %s", broken)
		}
	}
}

func TestProseWrapsBetweenWordsAndTablesDoNot(t *testing.T) {
	const text = "Σ is not within it.\nrow  with  three cells\n"
	if got, want := wrapProse(text, 8), "Σ is not\nwithin\nit.\nrow  with  three cells\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	if got := wrapProse(text, 0); got != text {
		t.Errorf("in a pipe: %q", got)
	}
}
