package main

import (
	"cmp"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

// layers is the table in docs/architecture.md, from the top down. The packages below a folder
// count as part of it.
var layers = [][]string{
	{"cmd", "bench", "."},
	{"study", "perturb"},
	{"ball"},
	{"fredholm"},
	{"pfaffian"},
	{"zrecursion", "jacobi", "marginal", "approx", "published"},
	{"proof"}, // which thus cannot import what it judges
	{"spectrum"},
	{"bigpoly", "inversion"},
	{"internal/format"},
	{"internal/num"},
	{"internal/sys"},
}

// ownerOf returns the entry of layers that a package belongs to, and its row.
func ownerOf(path string) (owner string, layer int) {
	for row, entries := range layers {
		for _, entry := range entries {
			if strings.HasPrefix(path+"/", entry+"/") {
				return entry, row
			}
		}
	}
	return "", -1
}

func TestImportsRunDownTheLayers(t *testing.T) {
	const module = "github.com/ballsample/ballsample/"
	list := exec.CommandContext(t.Context(), "go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, strings.TrimSuffix(module, "/")+"/...")
	importers := map[string][]string{}
	for line := range strings.Lines(string(must(list.Output()))) {
		paths := strings.Fields(line)
		from := cmp.Or(strings.TrimPrefix(paths[0]+"/", module), "./")
		from = strings.TrimSuffix(from, "/")
		fromOwner, fromLayer := ownerOf(from)
		if fromLayer < 0 {
			t.Errorf("%s is in no layer", from)
		}
		for _, path := range paths[1:] {
			to, ours := strings.CutPrefix(path, module)
			if !ours {
				continue
			}
			if toOwner, toLayer := ownerOf(to); toOwner != fromOwner && toLayer <= fromLayer {
				t.Errorf("%s imports %s, which is not below it", from, to)
			}
			importers[to] = append(importers[to], fromOwner)
		}
	}
	for path, owners := range importers {
		slices.Sort(owners)
		owners = slices.Compact(owners)
		if strings.HasPrefix(path, "internal/") && len(owners) == 1 && !strings.HasPrefix(owners[0], "internal/") {
			t.Errorf("only %s uses %s, so it belongs there", owners[0], path)
		}
	}
}
