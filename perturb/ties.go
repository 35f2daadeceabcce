package perturb

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"io"
	"path/filepath"

	"github.com/ballsample/ballsample/perturb/internal/naming"
)

// tie makes t a copy of leader, so that they get one draw.
func (t *tensor) tie(leader *tensor) {
	for leader.leader != nil {
		leader = leader.leader
	}
	for _, follower := range append(t.followers, t) {
		follower.leader, follower.TiedTo = leader, leader.Name
		leader.followers = append(leader.followers, follower)
	}
	t.followers = nil
}

// findTies ties tensors whose names allow it and that same finds equal.
func findTies(tensors []*tensor, tieHeads bool, same func(a, b *tensor) (bool, error)) error {
	for i, candidates := range naming.TieCandidates(describe(tensors), tieHeads) {
		for _, j := range candidates {
			if equal, err := same(tensors[i], tensors[j]); err != nil {
				return err
			} else if equal {
				tensors[i].tie(tensors[j])
				break
			}
		}
	}
	return nil
}

// tiesHeads reports false only if the model's config.json says that its head is its own.
func tiesHeads(folder string) bool {
	type settings struct {
		Tied *bool `json:"tie_word_embeddings"`
	}
	var config struct {
		settings
		Text settings `json:"text_config"`
	}
	text, err := readSmall(filepath.Join(folder, "config.json"))
	if err != nil || json.Unmarshal(text, &config) != nil {
		return true
	}
	top, inner := config.Tied, config.Text.Tied
	return top == nil && inner == nil || top != nil && *top || inner != nil && *inner
}

// sameStored compares two tensors of one size in their files.
func sameStored(ctx context.Context, a, b *tensor) (bool, error) {
	var sources [2]io.Reader
	for i, t := range []*tensor{a, b} {
		file, _, err := openRegular(t.path)
		if err != nil {
			return false, err
		}
		defer file.Close()
		sources[i] = io.NewSectionReader(file, t.offset, t.size)
	}
	const piece = 1 << 20
	x, y := make([]byte, piece), make([]byte, piece)
	for left := a.size; left > 0; left -= piece {
		x, y = x[:min(left, piece)], y[:min(left, piece)]
		_, errX := io.ReadFull(sources[0], x)
		_, errY := io.ReadFull(sources[1], y)
		if err := cmp.Or(errX, errY, ctx.Err()); err != nil || !bytes.Equal(x, y) {
			return false, err
		}
	}
	return true, nil
}
