package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"path/filepath"

	"golang.org/x/term"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/drawfile"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/plots"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/request"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/output"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// A session is one run of a subcommand: its context, its files and its stderr.
type session struct {
	*commonFlags
	*console
	ctx        context.Context
	out        *output.File
	toTerminal bool
	width      int // of that terminal
	plotFile   *output.File
	plotFormat string
}

func newSession(ctx context.Context, flags *commonFlags) *session {
	meter := new(progress.Meter)
	return &session{commonFlags: flags, console: newConsole(meter, flags.quiet), ctx: progress.With(ctx, meter)}
}

// chooseSeed returns --seed, or picks one and notes it.
func (s *session) chooseSeed() uint64 {
	if s.seed == nil {
		s.seed = new(rand.Uint64N(1 << 53)) // which MATLAB and JavaScript hold exactly
		s.note("seed %d", *s.seed)
	}
	return *s.seed
}

// caveat says so if a method is not uniform.
func (s *session) caveat(c request.Caveat) {
	if c.Warning {
		s.warn("%s", c.Text)
	} else if c.Text != "" {
		s.note("%s", c.Text)
	}
}

// open creates the outputs, so that an unwritable one fails before the work starts.
func (s *session) open() (err error) {
	if err := s.settleFormat(); err != nil {
		return err
	}
	for _, path := range []string{s.output, s.plot} {
		if err := s.refuseIfInput(path); err != nil {
			return err
		}
	}
	if s.output == "" || s.output == "-" {
		s.out = output.Stdout(s.ctx)
	} else if s.out, err = output.Create(s.ctx, s.output); err != nil {
		return err
	}
	if !s.out.Replaces() && !drawfile.Binary(s.format) {
		s.out.StopAtLineEnds()
	}
	s.toTerminal = term.IsTerminal(int(s.out.Fd()))
	s.width = widthOf(s.out)
	if s.toTerminal && drawfile.Binary(s.format) {
		return fault.Invalidf("%s is binary, and the output is a terminal: give -o FILE, or use a pipe", s.format)
	}
	if s.plot == "" {
		return nil
	}
	if s.plotFormat, err = parseChoice(filepath.Ext(s.plot), plots.Formats); err != nil {
		return fault.Invalidf("--plot %s: the file must end in .png, .svg or .pdf", s.plot)
	}
	if output.Same(s.plot, s.output) {
		return fault.Invalidf("--plot and --output are the same file")
	}
	s.plotFile, err = output.Create(s.ctx, s.plot)
	return err
}

// Write sends results to the output, after any notes.
func (s *session) Write(data []byte) (int, error) {
	s.release(s.toTerminal)
	return s.out.Write(data)
}

// end keeps the outputs of a run that finished, and discards those of any other.
func (s *session) end(err error) error {
	for _, file := range []*output.File{s.plotFile, s.out} {
		if file == nil {
			continue
		}
		if _, isVerdict := errors.AsType[verdict](err); err == nil || isVerdict {
			if failed := file.Commit(); failed != nil {
				err = failed
			}
		}
		file.Discard()
	}
	s.close(errors.Is(err, fs.ErrInvalid))
	return err
}

// printf is for writing to buffers, which cannot fail.
func printf(w io.Writer, format string, args ...any) { _, _ = fmt.Fprintf(w, format, args...) }
