package main

import (
	"io/fs"
	"os"

	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/output"
)

// An input is a file that the run reads, and that no output may replace.
type input struct {
	name string
	info fs.FileInfo
}

// addInput records a file, or standard input for "-". The @FILE of a list is recorded as its flag is read.
func (f *commonFlags) addInput(path string) {
	info, err := os.Stat(path)
	if path == "-" {
		path = "on stdin"
		info, err = os.Stdin.Stat()
	}
	if err == nil && output.IsFile(info) { // a terminal or a socket may well be both
		f.inputs = append(f.inputs, input{path, info})
	}
}

// refuseIfInput sees an input under any name, and through any link.
func (f *commonFlags) refuseIfInput(path string) error {
	for _, in := range f.inputs {
		if output.SameAs(path, in.info) {
			return fault.Invalidf("writing %s would overwrite the input %s: choose another name", path, in.name)
		}
	}
	return nil
}
