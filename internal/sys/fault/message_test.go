package fault

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"reflect"
	"testing"
)

func TestOptionsSurviveWrappingAndAUsersTextIsLeftAlone(t *testing.T) {
	inner := Invalidf("give %v or %v: %w", Flag("n").Set(3), Flag("per-entry"), io.EOF)
	err := Errorf("%w; or %v", fmt.Errorf("tensor %q: %w", "--view", inner), Flag("rms"))
	want := Message{
		Pieces:  []string{`tensor "--view": give `, " or ", ": EOF; or ", ""},
		Options: []Option{{Name: "n", Value: 3}, {Name: "per-entry"}, {Name: "rms"}},
	}
	const text = `tensor "--view": give -n 3 or --per-entry: EOF; or --rms`
	if got := MessageOf(err); !reflect.DeepEqual(got, want) || got.String() != text || err.Error() != text {
		t.Errorf("got %#v, for %q", got, err)
	}
	if !errors.Is(err, io.EOF) || !errors.Is(err, fs.ErrInvalid) {
		t.Error("the causes are lost")
	}
	if got := Textf("%s: %v", "a\x00b", Flag("rms")).String(); got != "a\x00b: --rms" {
		t.Errorf("with a NUL: %q", got)
	}
}

func TestALibraryNamesItsSettingsAsGoDoes(t *testing.T) {
	err := fmt.Errorf("draw 3: %w", Invalidf("%w, or set %v", Errorf("use %v", Setting("PerEntry")), Setting("DType").Set("keep")))
	if got := err.Error(); got != "draw 3: use PerEntry, or set DType keep" {
		t.Errorf("Go gets %q", got)
	}
	if got := MessageOf(err).Flags(); got != "draw 3: use --per-entry, or set --dtype keep" {
		t.Errorf("the command gets %q", got)
	}
}
