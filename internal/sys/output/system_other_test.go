//go:build !windows

package output

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

func TestAFileIsNeverMoreOpenThanAsked(t *testing.T) {
	defer syscall.Umask(syscall.Umask(0o022))
	for _, c := range []struct{ old, widest, want fs.FileMode }{
		{0, 0o777, 0o644}, {0, 0o640, 0o640}, {0, 0o400, 0o400},
		{0o664, 0o777, 0o664}, {0o644, 0o600, 0o600}, {0o600, 0o644, 0o600},
	} {
		path := filepath.Join(t.TempDir(), "out")
		if c.old != 0 {
			if err := errors.Join(os.WriteFile(path, nil, 0o600), os.Chmod(path, c.old)); err != nil {
				t.Fatal(err)
			}
		}
		f, err := CreateAtMost(t.Context(), path, c.widest)
		if err != nil {
			t.Fatal(err)
		}
		hidden, _ := f.file.Stat()
		if err := f.Commit(); err != nil {
			t.Fatal(err)
		}
		if final, _ := os.Stat(path); hidden.Mode() != c.want || final.Mode() != c.want {
			t.Errorf("%v: %v, and then %v", c, hidden.Mode(), final.Mode())
		}
	}
}

func TestTheOwnerIsKeptUnlessTheContentIsPrivate(t *testing.T) {
	const stranger = 4321
	for widest, want := range map[fs.FileMode][3]uint32{
		0o777: {stranger, stranger, 0o660},
		0o660: {uint32(os.Getuid()), uint32(os.Getgid()), 0o600},
	} {
		path := existing(t)
		if err := errors.Join(os.Chmod(path, 0o660), os.Chown(path, stranger, stranger)); err != nil {
			t.Skip(err)
		}
		f, err := CreateAtMost(t.Context(), path, widest)
		if err != nil || f.Commit() != nil {
			t.Fatal(err)
		}
		info, _ := os.Stat(path)
		owner := info.Sys().(*syscall.Stat_t)
		if got := [3]uint32{owner.Uid, owner.Gid, uint32(info.Mode())}; got != want {
			t.Errorf("at most %v: got %v, want %v", widest, got, want)
		}
	}
}
