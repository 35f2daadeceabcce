package main

import (
	"bytes"
	"io"
	"os"
	"strings"

	"github.com/ballsample/ballsample/internal/sys/fault"
)

func completionCommand() *command {
	return &command{
		name:     "completion",
		summary:  "print a completion script for bash, zsh or fish",
		argument: "SHELL",
		common:   new(commonFlags),
		description: `Add the line for your shell to its start-up file.

Examples:
  source <(ballsample completion bash)
  source <(ballsample completion zsh)
  ballsample completion fish | source`,
		run: func(_ *session, name string) error {
			var script bytes.Buffer
			switch shell, err := parseChoice(name, shells); shell {
			case "zsh":
				printf(&script, "(( $+functions[compdef] )) || { autoload -Uz compinit && compinit; "+
					"}\nautoload -Uz bashcompinit && bashcompinit\n")
				writeBash(&script)
			case "bash":
				writeBash(&script)
			case "fish":
				writeFish(&script)
			default:
				return fault.Invalidf("no completion for %q: %w", name, err)
			}
			_, err := script.WriteTo(os.Stdout)
			return err
		},
	}
}

var shells = []string{"bash", "zsh", "fish"}

// bashStart finds the flag whose value is being completed. In --flag=value, bash makes a word of the =, and zsh does not.
const bashStart = `_ballsample() {
  local word=${COMP_WORDS[COMP_CWORD]} flag=${COMP_WORDS[COMP_CWORD-1]} prefix= words=
  if [[ $word == = ]]; then
    word=
  elif [[ $flag == = ]]; then
    flag=${COMP_WORDS[COMP_CWORD-2]}
  elif [[ $word == --*=* ]]; then
    flag=${word%%=*} prefix=${word%%=*}= word=${word#*=}
  fi
  case "${COMP_WORDS[1]} $flag" in
`

// writeBash leaves COMPREPLY empty where the shell should offer file names.
func writeBash(w io.Writer) {
	printf(w, "%s", bashStart)
	names := "--help --version"
	for _, c := range commands() {
		names += " " + c.name
		flags := "--help"
		for _, o := range c.listed() {
			flags += " --" + o.name
			if o.choices != nil {
				printf(w, "    '%s --%s') words='%s' ;;\n", c.name, o.name, strings.Join(o.choices, " "))
			}
		}
		if c.options == nil {
			printf(w, "    '%s '*) words='%s' ;;\n", c.name, strings.Join(shells, " "))
		} else {
			printf(w, "    '%s '*) [[ $word == -* ]] && words='%s' ;;\n", c.name, flags)
		}
	}
	printf(w, "  esac\n  [[ $COMP_CWORD == 1 ]] && words='%s'\n", names)
	printf(w, "  COMPREPLY=($(compgen -P \"$prefix\" -W \"$words\" -- \"$word\"))\n}\ncomplete -o default -F _ballsample ballsample\n")
}

func writeFish(w io.Writer) {
	quote := strings.NewReplacer("'", `\'`).Replace
	for _, c := range commands() {
		printf(w, "complete -c ballsample -f -n __fish_use_subcommand -a %s -d '%s'\n", c.name, quote(c.summary))
		for _, o := range c.listed() {
			_, help := splitHelp(o.help)
			printf(w, "complete -c ballsample -n '__fish_seen_subcommand_from %s' -l %s -d '%s'", c.name, o.name, quote(help))
			if o.choices != nil {
				printf(w, " -x -a '%s'", strings.Join(o.choices, " "))
			} else if o.kind != toggle {
				printf(w, " -r")
			}
			printf(w, "\n")
		}
	}
	printf(w, "complete -c ballsample -f -n '__fish_seen_subcommand_from completion' -a '%s'\n",
		strings.Join(shells, " "))
}
