//go:build !windows

package output

import (
	"errors"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
)

type modes map[string]fs.FileMode

// layOut makes files, and folders if they end in a slash, in a new working directory.
func layOut(t *testing.T, tree modes) {
	t.Helper()
	t.Chdir(t.TempDir())
	old := syscall.Umask(0o002)
	t.Cleanup(func() { syscall.Umask(old) })
	for _, name := range slices.Sorted(maps.Keys(tree)) {
		create := func() error { return os.WriteFile(name, nil, 0) }
		if strings.HasSuffix(name, "/") {
			create = func() error { return os.Mkdir(name, 0) }
		}
		if err := errors.Join(create(), os.Chmod(name, tree[name])); err != nil {
			t.Fatal(err)
		}
	}
}

func TestModeOfCopy(t *testing.T) {
	layOut(t, modes{
		"open": 0o644, "own": 0o400, "team": 0o660, "all but the team": 0o604,
		"home/": 0o700, "home/a/": 0o755, "home/a/w": 0o644, "homely/": 0o755, "lab/": 0o750, "lab/w": 0o644,
	})
	if err := errors.Join(os.Symlink("home/a/w", "link"), os.Symlink("../homely", "home/exit")); err != nil {
		t.Fatal(err)
	}
	for paths, want := range map[[2]string]fs.FileMode{
		{"open", "out"}: 0o644, {"own", "out"}: 0o600, {"team", "out"}: 0o660, {"all but the team", "out"}: 0o604,
		{"home/a/w", "out"}: 0o600, {"home/a", "out/"}: 0o700, {"link", "out"}: 0o600, {"lab/w", "out"}: 0o640,
		{"home/a/w", "home/out"}: 0o644, {"home/a", "home/out/"}: 0o755, {"home/a/w", "homely/out"}: 0o600,
		{"home/a/w", "home/exit/out"}: 0o600, {"home/a/w", "home/exit/../out"}: 0o600,
	} {
		if got := ModeOfCopy(paths[0], paths[1]); got != want {
			t.Errorf("%q: got %o, want %o", paths, got, want)
		}
	}
}

func TestAnotherGroupGetsOnlyWhatEveryoneHad(t *testing.T) {
	layOut(t, modes{"w": 0o664, "lab/": 0o750, "lab/w": 0o644, "shared/": 0o770, "plain/": 0o770})
	for _, name := range []string{"w", "lab", "lab/w", "shared", "plain"} {
		if err := os.Chown(name, -1, os.Getegid()+1); err != nil {
			t.Skip(err)
		}
	}
	if err := os.Chmod("shared", 0o770|fs.ModeSetgid); err != nil {
		t.Fatal(err)
	}
	for paths, want := range map[[2]string]fs.FileMode{
		{"w", "out"}: 0o644, {"lab/w", "out"}: 0o600, {"lab/w", "plain/out"}: 0o600, {"lab/w", "shared/out"}: 0o640,
	} {
		if got := ModeOfCopy(paths[0], paths[1]); got != want {
			t.Errorf("%q: got %o, want %o", paths, got, want)
		}
	}
}

func TestAFolderIsNeverMoreOpenThanItsSource(t *testing.T) {
	for _, target := range []string{"new", "empty"} {
		layOut(t, modes{"in/": 0o750, "in/w": 0o644, "in/keys/": 0o700, "in/keys/token": 0o644, "empty/": 0o777})
		folder, err := CreateFolder(t.Context(), "in", target)
		if err != nil {
			t.Fatal(err)
		}
		expect := func(want modes) {
			for name, mode := range want {
				if info, err := os.Stat(name); err != nil || info.Mode().Perm() != mode {
					t.Errorf("%s is %v, %v; want %o", name, info, err, mode)
				}
			}
		}
		folder.Mkdir("keys")
		for _, name := range []string{"w", "keys/token"} {
			err = errors.Join(err, folder.Write(name, func(io.Writer) error {
				expect(modes{folder.hidden: 0o700})
				return nil
			}))
		}
		if err := errors.Join(err, folder.Commit(nothingLast)); err != nil {
			t.Fatal(err)
		}
		folder.Discard()
		in := func(name string) string { return filepath.Join(target, name) }
		expect(modes{target: 0o750, in("w"): 0o640, in("keys"): 0o700, in("keys/token"): 0o600})
	}
}
