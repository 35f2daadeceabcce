package output

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/ballsample/ballsample/internal/job/fault"
)

// A Folder is a folder in the making. Call Commit to keep it, and defer Discard.
type Folder struct {
	ctx                  context.Context
	name, target, hidden string
	stop                 func() bool
}

// CreateFolder starts a folder. It refuses to replace anything but an empty one.
func CreateFolder(ctx context.Context, path string) (*Folder, error) {
	target, err := filepath.Abs(followLinks(filepath.Clean(path)))
	if err != nil {
		return nil, err
	}
	if entries, err := os.ReadDir(target); len(entries) > 0 {
		return nil, fault.Invalidf("cannot write %s: the folder exists and is not empty", path)
	} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fault.Invalidf("cannot write the folder %s: %w", path, Cause(err))
	}
	d := &Folder{ctx: ctx, name: path, target: target, hidden: hiddenName(target)}
	if err := os.Mkdir(d.hidden, 0o777); err != nil {
		return nil, fault.Invalidf("cannot write %s: %w", path, Cause(err))
	}
	d.stop = context.AfterFunc(ctx, d.remove)
	return d, nil
}

// Mkdir makes a subfolder. It does not make parents, which could bring back a
// folder that a cancellation has removed.
func (d *Folder) Mkdir(name string) error {
	if err := os.Mkdir(filepath.Join(d.hidden, name), 0o777); err != nil {
		return fmt.Errorf("cannot write %s: %w", filepath.Join(d.name, name), Cause(err))
	}
	return nil
}

// Create starts a file within the folder.
func (d *Folder) Create(name string) (*File, error) {
	f := &File{ctx: d.ctx, name: filepath.Join(d.name, name)}
	var err error
	if f.file, err = os.OpenFile(filepath.Join(d.hidden, name), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666); err != nil {
		return nil, f.describe(err)
	}
	return f, nil
}

// Commit puts the finished folder in its place.
func (d *Folder) Commit() error {
	if !d.stop() {
		return d.ctx.Err()
	}
	if _, err := os.ReadDir(d.target); err == nil {
		_ = os.Remove(d.target) // only if empty; otherwise Rename reports it
	}
	if err := os.Rename(d.hidden, d.target); err != nil {
		return fmt.Errorf("cannot write %s: %w", d.name, Cause(err))
	}
	return nil
}

// Discard removes the folder unless it was committed.
func (d *Folder) Discard() {
	d.stop()
	d.remove()
}

func (d *Folder) remove() { _ = os.RemoveAll(d.hidden) }
