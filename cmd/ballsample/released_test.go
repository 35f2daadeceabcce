package main

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"flag"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/ballsample/ballsample/fredholm"
	"github.com/ballsample/ballsample/internal/num/dense"
	"github.com/ballsample/ballsample/internal/num/scalar"
)

const releasedFolder = "../../testdata/released"

var pin = flag.Bool("pin", false, "record the output of each command in draws.json that has none")

// An outcome is what a command gave.
type outcome struct {
	Command string
	Exit    int    `json:"-"`
	Stdout  string `json:",omitempty"`
	File    []byte `json:",omitempty"`
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func modelFolder(t *testing.T) string {
	dir := t.TempDir()
	for _, model := range must(filepath.Glob(releasedFolder + "/*.safetensors")) {
		must(0, os.WriteFile(filepath.Join(dir, filepath.Base(model)), must(os.ReadFile(model)), 0o600))
	}
	return dir
}

func outputName(command string) string {
	_, rest, _ := strings.Cut(command, " -o ")
	name, _, _ := strings.Cut(rest, " ")
	return name
}

func execute(t *testing.T, dir, command string) outcome {
	cmd := exec.CommandContext(t.Context(), "ballsample", strings.Fields(command)...)
	cmd.Dir = dir
	stdout, _ := cmd.Output()
	file, _ := os.ReadFile(filepath.Join(dir, outputName(command)))
	return outcome{command, cmd.ProcessState.ExitCode(), string(stdout), file}
}

// The commands run in order, in one folder that holds the stored models. After each, its pinned output takes the
// place of the new one, so that later commands open what a release wrote.
func TestSeedsKeepTheirDraws(t *testing.T) {
	const path = releasedFolder + "/draws.json"
	var pins []outcome
	must(0, json.Unmarshal(must(os.ReadFile(path)), &pins))
	dir := modelFolder(t)
	for i := range pins {
		want := &pins[i]
		got := execute(t, dir, want.Command)
		if len(got.File) > 0 {
			got.Stdout = "" // a report, and no draw
		}
		if *pin && want.Stdout == "" && want.File == nil {
			*want = got
		}
		if got.Exit != 0 || !want.matches(got) {
			t.Errorf("%s: exit code %d; got %.300q, and was %.300q", want.Command, got.Exit, got.Stdout, want.Stdout)
		}
		if want.File != nil {
			must(0, os.WriteFile(filepath.Join(dir, outputName(want.Command)), want.File, 0o600))
		}
	}
	if *pin {
		must(0, os.WriteFile(path, must(json.MarshalIndent(pins, "", " ")), 0o600))
	}
}

// matches reports whether got is the pinned draw, to rounding.
func (want outcome) matches(got outcome) bool {
	tolerance := 1e-11
	// The published method magnifies rounding, and was pinned with a fused kernel.
	magnified := strings.Contains(want.Command, "published") && !dense.Vectors()
	has := func(text string) bool { return strings.Contains(want.Command, text) }
	switch {
	case magnified || has("f32") || strings.HasPrefix(want.Command, "perturb"):
		tolerance = 1e-5
	case has("--digits") || has("--prec"):
		tolerance = 0
	case has("fredholm"): // whose float64s are promised to that, by either form
		tolerance = fredholm.Tolerance
	}
	return sameText(want.Stdout, got.Stdout, tolerance) &&
		sameFileContent(filepath.Ext(outputName(want.Command)), want.File, got.File, tolerance)
}

var numberPattern = regexp.MustCompile(`\d+(\.\d+)?(e[-+]\d+)?`)

func near(x, y, tolerance float64) bool { return math.Abs(x-y) <= tolerance*(0.01+math.Abs(x)) }

func sameText(want, got string, tolerance float64) bool {
	return numberPattern.ReplaceAllString(want, "0") == numberPattern.ReplaceAllString(got, "0") &&
		slices.EqualFunc(numberPattern.FindAllString(want, -1), numberPattern.FindAllString(got, -1),
			func(x, y string) bool {
				return x == y || tolerance > 0 &&
					near(must(strconv.ParseFloat(x, 64)), must(strconv.ParseFloat(y, 64)), tolerance)
			})
}

// sameFileContent wants binary headers, with their metadata, equal to the byte.
func sameFileContent(extension string, want, got []byte, tolerance float64) bool {
	kind, header := scalar.F64, 0
	switch extension {
	case ".npy":
		header = bytes.IndexByte(want, '\n') + 1
	case ".mat":
		header = bytes.Index(want, []byte("Delta")) + 16
	case ".safetensors":
		kind, header = scalar.F32, 8+int(binary.LittleEndian.Uint64(want))
	default:
		return sameText(string(want), string(got), tolerance)
	}
	decode := func(file []byte) []float64 {
		values := make([]float64, (len(file)-header)/kind.Size())
		kind.Decode(values, file[header:])
		return values
	}
	return len(got) == len(want) && bytes.Equal(got[:header], want[:header]) &&
		floats.EqualApprox(decode(got), decode(want), tolerance)
}
