package safetensors

import (
	"bytes"
	"encoding/json"
	"io"
	"path/filepath"
	"strings"

	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// ReadIndex reads a sharded model's index, and returns the shard of each tensor as a
// clean path within the model's folder.
func ReadIndex(r io.Reader) (map[string]string, error) {
	text, err := io.ReadAll(io.LimitReader(r, maxHeader+1))
	if err != nil {
		return nil, err
	}
	if len(text) > maxHeader {
		return nil, fault.Invalidf("the index is over the limit of %d bytes", maxHeader)
	}
	if err := limits.Memory(parsingOverhead * float64(len(text))); err != nil {
		return nil, err
	}
	shards := map[string]string{}
	addShard := func(tensor string, value json.RawMessage) error {
		var path string
		if json.Unmarshal(value, &path) != nil || path == "" {
			return fault.Invalidf("the index gives no file name for tensor %.200q", tensor)
		}
		// The name is judged, not where links lead: download caches are made of links.
		if !filepath.IsLocal(path) || strings.Contains(path, `\`) {
			return fault.Invalidf("the index names %.200q, a path outside the model folder", path)
		}
		shards[tensor] = filepath.Clean(path)
		return nil
	}
	err = eachMember(bytes.TrimPrefix(text, []byte("\ufeff")), "the index",
		func(key string, value json.RawMessage) error {
			if key != "weight_map" {
				return nil
			}
			return eachMember(value, "the index's weight_map", addShard)
		})
	if err == nil && len(shards) == 0 {
		err = fault.Invalidf("not a model index: it has no weight_map, or an empty one")
	}
	return shards, err
}
