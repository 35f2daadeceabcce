// Package output writes files and folders that appear whole or not at all. They are
// built under a hidden name beside the target, and renamed when complete.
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
	"syscall"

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
//
// A file that replaces another takes over its permissions and, where that is allowed, its owner.
func Create(ctx context.Context, path string) (*File, error) {
	return CreateAtMost(ctx, path, fs.ModePerm)
}

// CreateAtMost is Create for a file that at no moment has a permission outside widest.
func CreateAtMost(ctx context.Context, path string, widest fs.FileMode) (*File, error) {
	f := &File{ctx: ctx, name: path}
	var err error
	if InPlace(path) {
		f.file, err = os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	} else {
		err = f.createBeside(followLinks(path), widest)
	}
	if err != nil {
		return nil, fault.Invalidf("cannot write %s: %w", path, Cause(err))
	}
	return f, nil
}

func (f *File) createBeside(target string, widest fs.FileMode) error {
	if _, name := filepath.Split(target); name == "" {
		return errors.New("that is not a file name")
	}
	mode := widest & 0o666
	old, err := statWritable(target)
	if err == nil {
		mode &= 0o600 // until it has the old file's group
	} else if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if f.file, err = os.OpenFile(hiddenName(target), os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode); err != nil {
		return err
	}
	if old != nil {
		inherit(f.file, old, widest)
	}
	f.target, f.stop = target, context.AfterFunc(f.ctx, f.remove)
	return nil
}

// statWritable fails for a file that is protected from writing, which a rename would replace all the same.
func statWritable(path string) (fs.FileInfo, error) {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return file.Stat()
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
	if f.target == "" {
		return f.describe(f.file.Close())
	}
	// A power cut after the rename must not lose both the old file and the new. With no old
	// file there is nothing to lose, and a sync can take longer than the draws did.
	if _, err := os.Lstat(f.target); err == nil {
		if err := syncFile(f.file); err != nil {
			return f.describe(err)
		}
	}
	if err := f.file.Close(); err != nil {
		return f.describe(err)
	}
	return f.describe(rename(f.file.Name(), f.target))
}

// syncFile waits until a file is on disk, if its file system can tell.
func syncFile(file *os.File) error {
	err := file.Sync()
	if errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.EINVAL) {
		return nil
	}
	return err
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
