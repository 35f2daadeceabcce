// Package output writes files and folders that appear whole or not at all. They are
// built under a hidden name beside the target, and renamed when complete.
package output

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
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
	size   int64 // written so far

	byLines bool // see StopAtLineEnds
	midLine bool
	piece   int // the most that one write takes, if not filePiece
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

// Replaces reports whether the file gets its name only from Commit. Otherwise it is written in place.
func (f *File) Replaces() bool { return f.target != "" }

// Size returns the number of bytes written.
func (f *File) Size() int64 { return f.size }

const (
	// filePiece is short enough that a cancellation need not wait for a whole matrix.
	filePiece = 1 << 20
	// pipePiece is what a pipe on Linux takes whole or not at all.
	pipePiece = 4096
)

// StopAtLineEnds has a cancellation wait for the end of a line, since a number that was cut short
// would look like another number.
func (f *File) StopAtLineEnds() {
	f.byLines = true
	if info, err := f.file.Stat(); err == nil && info.Mode()&fs.ModeNamedPipe != 0 {
		f.piece = pipePiece // the process may have to exit while a write waits for the reader
	}
}

// Write writes in pieces, and notices a cancellation between them.
func (f *File) Write(data []byte) (written int, err error) {
	for written < len(data) && err == nil {
		if err := f.ctx.Err(); err != nil && !f.midLine {
			return written, err
		}
		piece := data[written:min(written+cmp.Or(f.piece, filePiece), len(data))]
		if f.byLines {
			end := bytes.LastIndexByte(piece, '\n') + 1
			piece, f.midLine = piece[:cmp.Or(end, len(piece))], end == 0
		}
		var n int
		n, err = f.file.Write(piece)
		written, f.size = written+n, f.size+int64(n)
	}
	return written, f.describe(err)
}

// Detach lets a file that Replaces outlive its context, which then neither stops nor removes it.
func (f *File) Detach() {
	if f.stop() {
		f.ctx = context.WithoutCancel(f.ctx)
	}
}

// Amend replaces the file's first bytes, and cuts it to a size, from which writing goes on.
func (f *File) Amend(start []byte, size int64) (err error) {
	if err := f.file.Truncate(size); err != nil {
		return f.describe(err)
	}
	if _, err := f.file.WriteAt(start, 0); err != nil {
		return f.describe(err)
	}
	f.size, err = f.file.Seek(size, io.SeekStart)
	return f.describe(err)
}

// CommitBeside puts the file beside its place, with a suffix to its name, and a number after that if the name is taken.
func (f *File) CommitBeside(suffix string) (name string, err error) {
	name = f.target + suffix
	for number := 2; exists(name); number++ {
		name = fmt.Sprint(f.target, suffix, ".", number)
	}
	if err := f.file.Close(); err != nil {
		return "", f.describe(err)
	}
	if renameToNew(f.file.Name(), name) != nil { // the name may be too long
		name, f.target = f.file.Name(), "" // which stops Discard from removing it
	}
	return name, nil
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
	if exists(f.target) {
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
