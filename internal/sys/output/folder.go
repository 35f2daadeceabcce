package output

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"

	"github.com/ballsample/ballsample/internal/sys/fault"
)

// A Folder is a copy of a folder in the making. Call Commit to keep it, and defer Discard.
// Each file and subfolder gets the [ModeOfCopy] of its namesake in the source.
//
// Until then its files lie in a hidden folder under mere numbers, so that nothing that a
// killed run leaves can be loaded. For a target that exists, which may be a mount point or
// somebody's working directory, the hidden folder is inside it.
type Folder struct {
	ctx                          context.Context
	name, source, target, hidden string
	exists                       bool
	folders, files               []string
	stop                         func() bool
}

// CreateFolder starts a copy of the folder source at path, which must be new or empty.
func CreateFolder(ctx context.Context, source, path string) (*Folder, error) {
	target, err := filepath.Abs(followLinks(filepath.Clean(path)))
	if err != nil {
		return nil, err
	}
	d := &Folder{ctx: ctx, name: path, source: source, target: target, hidden: hiddenName(target)}
	// Stat comes first since, on Windows, the error from listing a file says that it does not exist.
	info, err := os.Stat(target)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		err = nil
	case err == nil && !info.IsDir():
		err = errors.New("a file of that name exists")
	case err == nil:
		err = d.adopt(info.Mode())
	}
	if err != nil {
		return nil, fault.Invalidf("cannot write the folder %s: %w", path, Cause(err))
	}
	if err := os.Mkdir(d.hidden, ownerBits); err != nil {
		return nil, fault.Invalidf("cannot write %s: %w", path, Cause(err))
	}
	d.stop = context.AfterFunc(ctx, d.remove)
	return d, nil
}

// adopt takes an existing folder as the target. It clears what killed runs left in it,
// and makes it as private as the source.
func (d *Folder) adopt(mode fs.FileMode) error {
	leftovers, err := d.checkEmpty()
	if err != nil {
		return err
	}
	d.exists = true
	d.hidden = hiddenName(d.target + string(filepath.Separator))
	for _, name := range leftovers {
		_ = os.RemoveAll(filepath.Join(d.target, name)) // if it stays, it is in nobody's way
	}
	const readBits = 0o044
	excess := mode.Perm() &^ (d.modeOf(".") | ownerBits)
	if excess != 0 && os.Chmod(d.target, mode&^excess) != nil && excess&readBits != 0 {
		return errors.New("more people can read it than the input, and that cannot be changed: name a new folder")
	}
	return nil
}

func (d *Folder) modeOf(name string) fs.FileMode {
	return ModeOfCopy(filepath.Join(d.source, name), d.target)
}

func (d *Folder) mkdir(path, name string) error { return os.Mkdir(path, d.modeOf(name)|ownerBits) }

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

// Write adds a file, and syncs it, so that a power cut cannot leave a folder that only looks whole.
func (d *Folder) Write(name string, fill func(io.Writer) error) (err error) {
	f := &File{ctx: d.ctx, name: filepath.Join(d.name, name)}
	f.file, err = os.OpenFile(d.staged(len(d.files)), os.O_WRONLY|os.O_CREATE|os.O_EXCL, d.modeOf(name))
	if err != nil {
		return f.describe(err)
	}
	defer f.Discard()
	d.files = append(d.files, name)
	if err := fill(f); err != nil {
		return err
	}
	return cmp.Or(f.describe(syncFile(f.file)), f.Commit())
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
		if err = cmp.Or(d.mkdir(whole, "."), d.place(whole, last)); err == nil {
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
		put(name, func(path string) error { return d.mkdir(path, name) })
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
