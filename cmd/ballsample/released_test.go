package main

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"flag"
	"fmt"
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
	"github.com/ballsample/ballsample/internal/base/dense"
	"github.com/ballsample/ballsample/internal/base/scalar"
)

const releasedFolder = "../../testdata/released"

var record = flag.String("record", "", "record the outputs of the released binary at this path, "+
	"whose file name is its commit")

// An outcome is what a command gave.
type outcome struct {
	Command string
	Exit    int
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

func execute(t *testing.T, binary, dir, command string) outcome {
	cmd := exec.CommandContext(t.Context(), binary, strings.Fields(command)...)
	cmd.Dir = dir
	stdout, _ := cmd.Output()
	file, _ := os.ReadFile(filepath.Join(dir, outputName(command)))
	return outcome{command, cmd.ProcessState.ExitCode(), string(stdout), file}
}

func recordRelease(t *testing.T) {
	dir, outcomes := modelFolder(t), []outcome{}
	for line := range strings.Lines(string(must(os.ReadFile(releasedFolder + "/commands.txt")))) {
		if line[0] != '#' {
			outcomes = append(outcomes, execute(t, *record, dir, strings.TrimSpace(line)))
		}
	}
	must(0, os.WriteFile(filepath.Join(releasedFolder, filepath.Base(*record)+".json"),
		must(json.MarshalIndent(outcomes, "", " ")), 0o600))
	flags := strings.Join(offeredFlags(t, *record), "\n") + "\n"
	must(0, os.WriteFile(filepath.Join(releasedFolder, filepath.Base(*record)+".flags"), []byte(flags), 0o600))
}

var (
	flagLine = regexp.MustCompile(`(?m)^   --\S+(?: \S+)*`) // up to the gap before its help
	flagName = regexp.MustCompile(`\s(--?[a-z][a-z-]*)`)
)

// offeredFlags lists what a binary's help offers, in the form "sample --rows".
func offeredFlags(t *testing.T, binary string) (flags []string) {
	for _, c := range commands() {
		help := execute(t, binary, t.TempDir(), c.name+" --help").Stdout
		_, options, _ := strings.Cut(help, "OPTIONS:")
		for _, line := range flagLine.FindAllString(options, -1) {
			for _, match := range flagName.FindAllStringSubmatch(line, -1) {
				flags = append(flags, c.name+" "+match[1])
			}
		}
	}
	return flags
}

func TestReleasedFlags(t *testing.T) {
	offered := offeredFlags(t, "ballsample")
	lists := must(filepath.Glob(releasedFolder + "/*.flags"))
	if len(lists) == 0 {
		t.Fatal("no release is recorded")
	}
	for _, list := range lists {
		for line := range strings.Lines(string(must(os.ReadFile(list)))) {
			if released := strings.TrimSpace(line); !slices.Contains(offered, released) {
				t.Errorf("%s: %s is gone", filepath.Base(list), released)
			}
		}
	}
}

// corrected turns the recorded text of a result that was wrong or misleading into the present one.
var corrected = strings.NewReplacer(
	// With a confidence, the verdict was still by the mean, and named an m that did not have that confidence.
	"0.2: it is off by 10.8% of the radius in spectral norm, and by 7.73% in Frobenius norm. "+
		"For n = 3 the smallest m within 0.2 is 19.",
	"0.2 with confidence 0.9: the exact chance of that is 0.980783. "+
		"For n = 3 the smallest m with that confidence is 30.",
	"in Frobenius norm.", "in Frobenius norm. This verdict is by the mean error.",
)

func TestReleasedOutputs(t *testing.T) {
	if *record != "" {
		recordRelease(t)
	}
	releases := must(filepath.Glob(releasedFolder + "/*.json"))
	if len(releases) == 0 {
		t.Fatal("no release is recorded")
	}
	for _, release := range releases {
		var outcomes []outcome
		must(0, json.Unmarshal(must(os.ReadFile(release)), &outcomes))
		dir := modelFolder(t)
		for _, want := range outcomes {
			want.Stdout = corrected.Replace(want.Stdout)
			if difference := want.differs(execute(t, "ballsample", dir, want.Command)); difference != "" {
				t.Errorf("%s: %s: %s", filepath.Base(release), want.Command, difference)
			}
			if want.File != nil {
				must(0, os.WriteFile(filepath.Join(dir, outputName(want.Command)), want.File, 0o600))
			}
		}
	}
}

// differs says how got departs from a recorded outcome, beyond rounding and added JSON keys.
func (want outcome) differs(got outcome) string {
	tolerance := 1e-11
	// The published method magnifies rounding, and was recorded with a fused kernel.
	magnified := strings.Contains(want.Command, "published") && !dense.Vectors()
	has := func(text string) bool { return strings.Contains(want.Command, text) }
	switch {
	case magnified || has("f32") || strings.HasPrefix(want.Command, "perturb") || strings.HasPrefix(want.Command, "check"):
		tolerance = 1e-5
	case has("--digits") || has("--prec"):
		tolerance = 0
	case has("fredholm"): // whose float64s are promised to that, by either form
		tolerance = fredholm.Tolerance
	}
	var wantJSON, gotJSON any
	switch {
	case got.Exit != want.Exit:
		return fmt.Sprintf("exit code %d, and was %d", got.Exit, want.Exit)
	case !sameFileContent(filepath.Ext(outputName(want.Command)), want.File, got.File, tolerance):
		return "the output file differs"
	case strings.HasPrefix(want.Stdout, "{") && json.Unmarshal([]byte(want.Stdout), &wantJSON) == nil &&
		json.Unmarshal([]byte(got.Stdout), &gotJSON) == nil:
		return missingFromJSON("", wantJSON, gotJSON, tolerance)
	case !sameText(want.Stdout, got.Stdout, tolerance):
		return fmt.Sprintf("got %.300q, and was %.300q", got.Stdout, want.Stdout)
	}
	return ""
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

func missingFromJSON(path string, want, got any, tolerance float64) (difference string) {
	switch want := want.(type) {
	case map[string]any:
		members, _ := got.(map[string]any)
		for key, value := range want {
			if _, present := members[key]; !present {
				return path + "/" + key + " is gone"
			}
			difference += missingFromJSON(path+"/"+key, value, members[key], tolerance)
		}
		return difference
	case []any:
		if items, _ := got.([]any); len(items) == len(want) {
			for i := range want {
				difference += missingFromJSON(path, want[i], items[i], tolerance)
			}
			return difference
		}
	case float64:
		if x, ok := got.(float64); ok && (near(want, x, tolerance) || strings.HasSuffix(path, "/seconds")) {
			return ""
		}
	default:
		if want == got {
			return ""
		}
	}
	return fmt.Sprintf("%s is %v, and was %v; ", path, got, want)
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
