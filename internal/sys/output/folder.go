package output

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"

	"github.com/ballsample/ballsample/internal/sys/fault"
)

// A Folder is a folder in the making. Call Commit to keep it, and defer Discard.
//
// Until then its files lie in a hidden folder under mere numbers, so that nothing that a
// killed run leaves can be loaded. For a target that exists, which may be a mount point or
// somebody's working directory, the hidden folder is inside it.
type Folder struct {
	ctx                  context.Context
	name, target, hidden string
	exists               bool
	folders, files       []string
	stop                 func() bool
}

// CreateFolder starts a folder, which must be new or empty.
func CreateFolder(ctx context.Context, path string) (*Folder, error) {
	target, err := filepath.Abs(followLinks(filepath.Clean(path)))
	if err != nil {
		return nil, err
	}
	d := &Folder{ctx: ctx, name: path, target: target, hidden: hiddenName(target)}
	// Stat comes first since, on Windows, the error from listing a file says that it does not exist.
	info, err := os.Stat(target)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		err = nil
	case err == nil && !info.IsDir():
		err = errors.New("a file of that name exists")
	case err == nil:
		err = d.adopt()
	}
	if err != nil {
		return nil, fault.Invalidf("cannot write the folder %s: %w", path, Cause(err))
	}
	if err := os.Mkdir(d.hidden, 0o777); err != nil {
		return nil, fault.Invalidf("cannot write %s: %w", path, Cause(err))
	}
	d.stop = context.AfterFunc(ctx, d.remove)
	return d, nil
}

// adopt takes an existing folder as the target, and clears what killed runs left in it.
func (d *Folder) adopt() error {
	leftovers, err := d.checkEmpty()
	d.exists = true
	d.hidden = hiddenName(d.target + string(filepath.Separator))
	for _, name := range leftovers {
		_ = os.RemoveAll(filepath.Join(d.target, name)) // if it stays, it is in nobody's way
	}
	return err
}

// checkEmpty allows what a fresh file system holds, and returns what killed runs left.
func (d *Folder) checkEmpty() (leftovers []string, err error) {
	entries, err := os.ReadDir(d.target)
	for _, entry := range entries {
		if ours, _ := filepath.Match(hiddenPattern, entry.Name()); ours && entry.IsDir() {
			leftovers = append(leftovers, entry.Name())
		} else if !FreshVolumeEntry(entry.Name()) {
			return nil, errors.New("the folder exists and is not empty")
		}
	}
	return leftovers, err
}

// FreshVolumeEntry reports whether some system puts this name at the top of every drive.
func FreshVolumeEntry(name string) bool {
	return name == "lost+found" || name == "System Volume Information" || name == "$RECYCLE.BIN"
}

// Mkdir adds a subfolder, after its parents.
func (d *Folder) Mkdir(name string) { d.folders = append(d.folders, name) }

func (d *Folder) staged(i int) string { return filepath.Join(d.hidden, strconv.Itoa(i)) }

// Create starts a file within the folder.
func (d *Folder) Create(name string) (*File, error) {
	f := &File{ctx: d.ctx, name: filepath.Join(d.name, name)}
	var err error
	f.file, err = os.OpenFile(d.staged(len(d.files)), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, f.describe(err)
	}
	d.files = append(d.files, name)
	return f, nil
}

// Commit puts everything in its place. The files that last accepts appear after all others.
func (d *Folder) Commit(last func(name string) bool) error {
	if !d.stop() {
		return d.ctx.Err()
	}
	var err error
	if d.exists {
		if _, err = d.checkEmpty(); err == nil {
			err = d.place(d.target, last)
		}
	} else {
		whole := filepath.Join(d.hidden, "whole")
		if err = cmp.Or(os.Mkdir(whole, 0o777), d.place(whole, last)); err == nil {
			err = renameToNew(whole, d.target)
		}
	}
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", d.name, Cause(err))
	}
	return nil
}

// place moves the files into root, or else leaves it as it was.
func (d *Folder) place(root string, last func(name string) bool) (err error) {
	var placed []string
	put := func(name string, create func(path string) error) {
		path := filepath.Join(root, name)
		if err == nil {
			if err = create(path); err == nil {
				placed = append(placed, path)
			}
		}
	}
	for _, name := range d.folders {
		put(name, func(path string) error { return os.Mkdir(path, 0o777) })
	}
	for _, isLast := range []bool{false, true} {
		for i, name := range d.files {
			if last(name) == isLast {
				put(name, func(path string) error { return renameToNew(d.staged(i), path) })
			}
		}
	}
	for i := len(placed) - 1; i >= 0 && err != nil; i-- {
		_ = os.Remove(placed[i]) // the first error is the one to report
	}
	return err
}

// Discard removes whatever was not committed.
func (d *Folder) Discard() {
	d.stop()
	d.remove()
}

func (d *Folder) remove() { _ = os.RemoveAll(d.hidden) }
