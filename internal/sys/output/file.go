// Package output writes files and folders that appear whole or not at all. They are
// built under a hidden name beside the target, and renamed when complete.
//
// Nothing is synced to disk first: that guards only against losing power, and every
// output can be made again from its seed.
package output

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/ballsample/ballsample/internal/sys/fault"
)

// A File is an output in the making. Call Commit to keep it, and defer Discard.
type File struct {
	ctx    context.Context
	file   *os.File
	name   string // as the user gave it
	target string // where Commit moves the file; empty if it is written in place
	stop   func() bool
}

// Stdout returns standard output as a File.
func Stdout(ctx context.Context) *File {
	return &File{ctx: ctx, file: os.Stdout, name: "standard output"}
}

// Create starts a file, or opens a device or named pipe to be written in place. It
// fails at once if the path cannot be written. When ctx is done, the unfinished file is
// removed, even if its writer is stuck.
func Create(ctx context.Context, path string) (*File, error) {
	f := &File{ctx: ctx, name: path}
	var err error
	if InPlace(path) {
		f.file, err = os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	} else {
		err = f.createBeside(followLinks(path))
	}
	if err != nil {
		return nil, fault.Invalidf("cannot write %s: %w", path, Cause(err))
	}
	return f, nil
}

func (f *File) createBeside(target string) error {
	if _, name := filepath.Split(target); name == "" {
		return errors.New("that is not a file name")
	}
	mode := fs.FileMode(0)
	if existing, err := os.OpenFile(target, os.O_WRONLY, 0); err == nil {
		if info, err := existing.Stat(); err == nil {
			mode = info.Mode().Perm()
		}
		_ = existing.Close() // nothing was written
	} else if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	file, err := os.OpenFile(hiddenName(target), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	if mode != 0 {
		_ = file.Chmod(mode) // some file systems have no modes
	}
	f.file, f.target, f.stop = file, target, context.AfterFunc(f.ctx, f.remove)
	return nil
}

const hiddenPattern = ".ballsample-*.partial"

func hiddenName(target string) string {
	dir, _ := filepath.Split(target)
	return dir + strings.Replace(hiddenPattern, "*", rand.Text()[:10], 1)
}

// Cause strips the operation and path from an error, for messages that name the file themselves.
func Cause(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return e.Err
	}
	if e, ok := errors.AsType[*os.LinkError](err); ok {
		return e.Err
	}
	return err
}

// Fd returns the file descriptor.
func (f *File) Fd() uintptr { return f.file.Fd() }

// Write writes in pieces, so that a cancellation need not wait for a whole matrix.
func (f *File) Write(data []byte) (written int, err error) {
	const piece = 1 << 20
	for written < len(data) && err == nil {
		if err := f.ctx.Err(); err != nil {
			return written, err
		}
		var n int
		n, err = f.file.Write(data[written:min(written+piece, len(data))])
		written += n
	}
	return written, f.describe(err)
}

// Commit puts the finished file in its place.
func (f *File) Commit() error {
	if err := f.ctx.Err(); err != nil || f.file == os.Stdout {
		return err
	}
	err := f.file.Close()
	if err == nil && f.target != "" {
		err = rename(f.file.Name(), f.target)
	}
	return f.describe(err)
}

// Discard removes the file unless it was committed.
func (f *File) Discard() {
	if f.target != "" {
		f.stop()
		f.remove()
	} else if f.file != os.Stdout {
		_ = f.file.Close() // it may be closed already
	}
}

// remove finds nothing to do after Commit.
func (f *File) remove() {
	_ = f.file.Close()
	_ = os.Remove(f.file.Name())
}

func (f *File) describe(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot write %s: %w", f.name, Cause(err))
}
