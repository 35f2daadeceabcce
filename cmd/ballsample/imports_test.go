package main

import (
	"cmp"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

// layers is the table in docs/architecture.md, from the top down. A package's private packages
// count as part of it.
var layers = [][]string{
	{"cmd", "bench", "."},
	{"study", "perturb"},
	{"ball", "internal/engine/perturbation"},
	{"internal/engine/method"},
	{"fredholm"},
	{"pfaffian"},
	{"zrecursion", "jacobi", "marginal", "approx"},
	{"internal/spectrum/judge"},
	{"proof"}, // which thus cannot import what it judges
	{"internal/spectrum"},
	{"bigpoly", "inversion", "pfaffian/rational"},
	{"internal/base"},
	{"internal/job"},
}

// ownerOf returns the longest entry of layers that a package belongs to, and its row.
func ownerOf(path string) (owner string, layer int) {
	layer = -1
	for row, entries := range layers {
		for _, entry := range entries {
			if strings.HasPrefix(path+"/", entry+"/") && len(entry) > len(owner) {
				owner, layer = entry, row
			}
		}
	}
	return owner, layer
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
		if strings.HasPrefix(path, "internal/") && len(owners) == 1 && owners[0] != "internal/base" {
			t.Errorf("only %s uses %s, so it belongs there", owners[0], path)
		}
	}
}
