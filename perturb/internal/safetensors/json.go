package safetensors

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"

	"github.com/ballsample/ballsample/internal/sys/fault"
)

// eachMember visits the members of the JSON object that text holds. Unlike
// json.Unmarshal, it refuses a name that occurs twice.
func eachMember(text []byte, what string, visit func(name string, value json.RawMessage) error) error {
	decoder := json.NewDecoder(bytes.NewReader(text))
	if token, _ := decoder.Token(); token != json.Delim('{') {
		return fault.Invalidf("%s is not a JSON object", what)
	}
	seen := map[string]bool{}
	for decoder.More() {
		var value json.RawMessage
		token, err := decoder.Token()
		if err == nil {
			err = decoder.Decode(&value)
		}
		if err != nil {
			return fault.Invalidf("%s is not valid JSON: %w", what, err)
		}
		name, _ := token.(string) // Token has checked that it is one
		if seen[name] {
			return fault.Invalidf("duplicate name %.200q in %s", name, what)
		}
		seen[name] = true
		if err := visit(name, value); err != nil {
			return err
		}
	}
	closing, _ := decoder.Token()
	if _, err := decoder.Token(); closing != json.Delim('}') || !errors.Is(err, io.EOF) {
		return fault.Invalidf("%s is not valid JSON: it does not end with its object", what)
	}
	return nil
}
