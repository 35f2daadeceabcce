package safetensors

import (
	"bytes"
	"encoding/json"
	"path/filepath"
	"strings"

	"github.com/ballsample/ballsample/internal/sys/fault"
)

// ParseIndex takes a sharded model's index, and returns the shard of each tensor as a
// clean path within the model's folder.
func ParseIndex(text []byte) (map[string]string, error) {
	var index struct {
		Shards map[string]string `json:"weight_map"`
	}
	if err := json.Unmarshal(bytes.TrimPrefix(text, []byte("\ufeff")), &index); err != nil {
		return nil, fault.Invalidf("the index is not valid JSON with a file name for each tensor: %w", err)
	}
	if len(index.Shards) == 0 {
		return nil, fault.Invalidf("not a model index: it has no weight_map, or an empty one")
	}
	for tensor, path := range index.Shards {
		// The name is judged, not where links lead: download caches are made of links.
		if !filepath.IsLocal(path) || strings.Contains(path, `\`) {
			return nil, fault.Invalidf("the index names %.200q, a path outside the model folder", path)
		}
		index.Shards[tensor] = filepath.Clean(path)
	}
	return index.Shards, nil
}
