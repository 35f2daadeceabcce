package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ballsample/ballsample/ball/method"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/printable"
	"github.com/ballsample/ballsample/cmd/ballsample/internal/request"
	"github.com/ballsample/ballsample/internal/num/exact"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/perturb"
	"github.com/ballsample/ballsample/perturb/noise"
)

func perturbCommand() *command {
	f, config := new(commonFlags), &perturb.Config{Radius: -1}
	var out string
	shared := f.outputOptions(reportFormats)
	shared[0] = value("output", "write the checkpoint to `OUT`: a file, "+
		"or for a model a new or empty folder (required)", &out, parseText).withAlias("o")
	shared[1].help = "`FORMAT`: for the report, table (default), json or csv"
	first := f.firstOption()
	first.help = "use draw number `I`, such as a training step (default: 0)"
	return &command{
		name: "perturb", summary: "add a draw to each weight matrix of a checkpoint", argument: "IN", common: f,
		activity: "perturbing the weights",
		description: `IN is a .safetensors file, a model's or a pipeline's folder, a model's .index.json,
or a .npy matrix.
A glob must match a tensor's whole name; * also matches dots.

Examples:
  ballsample perturb model/ -o noisy/ --radius 0.02 --relative --per-entry
  ballsample perturb model/ -o noisy/ --radius 0.1 --exclude '*embed*'`,
		options: slices.Concat([]option{
			value("radius", "the radius `R` of each matrix's ball (required)", &config.Radius, exact.NonNegative),
			switchOption("relative", "radii are multiples of each matrix's spectral norm", &config.Relative),
			switchOption("per-entry", "radii are standard deviations of the noise's entries; with --relative, "+
				"multiples of the weights' root mean square", &config.PerEntry),
			values(repeated, "radius-for", "`GLOB=R`: set the radius of some tensors; the last match counts",
				&config.RadiusFor, parseOverride),
			values(repeated, "include", "perturb only tensors that match a `GLOB`; may be repeated",
				&config.Include, parseText),
			values(repeated, "exclude", "add no noise to the tensors or files that match a `GLOB`; may be repeated",
				&config.Exclude, parseText),
			values(repeated, "view", "`GLOB=VIEW`: say how some tensors are matrices: first (that axis against the "+
				"rest), last, or stack (a stack of matrices)", &config.View, parseViewRule),
			values(repeated, "split", "`GLOB=AXIS:PARTS`: give each part of a fused matrix its own draw, "+
				"as in '*c_attn.weight=cols:3'", &config.Split, parseSplitRule),
			switchOption("rms", "multiply each radius by √(rows/cols): the RMS-to-RMS operator norm", &config.RMS),
			value("reuse", "large matrices of one size share a draw for `K` draw numbers, each with its own signed "+
				"permutation of it", &config.Reuse, parseReuse),
			choice("dtype", "`TYPE`: auto (default) stores F16 and BF16 as F32 if rounding would be over a tenth of "+
				"the noise; f32 always does; keep accepts the rounding",
				&config.DType, perturb.DTypeAuto, perturb.DTypeF32, perturb.DTypeKeep),
			switchOption("negate", "subtract the same draw, for two-point gradient estimates", &config.Negate),
			methodOption(method.Perturb, &config.Method),
			f.seedOption(), first, realOnlyOption("perturb"),
		}, shared),
		run: func(s *session, in string) error { return runPerturb(s, in, out, *config) },
	}
}

// cutRule takes GLOB=VALUE apart at its last equals sign, since a tensor's name may hold one.
func cutRule(text, form string) (glob, value string, err error) {
	at := strings.LastIndexByte(text, '=')
	if at < 1 {
		return "", "", errors.New("write " + form)
	}
	return strings.TrimSpace(text[:at]), strings.TrimSpace(text[at+1:]), nil
}

func parseOverride(text string) (perturb.Override, error) {
	glob, value, err := cutRule(text, "GLOB=R, as in '*mlp*=0.5'")
	radius, badRadius := exact.NonNegative(value)
	return perturb.Override{Glob: glob, Radius: radius}, cmp.Or(err, badRadius)
}

func parseViewRule(text string) (perturb.ViewRule, error) {
	glob, value, err := cutRule(text, "GLOB=VIEW, as in '*.maps=stack'")
	view, badView := parseChoice(value, []string{"first", "last", "stack"})
	return perturb.ViewRule{Glob: glob, View: perturb.View(view)}, cmp.Or(err, badView)
}

func parseSplitRule(text string) (perturb.SplitRule, error) {
	glob, split, err := cutRule(text, "GLOB=AXIS:PARTS, as in '*qkv_proj.weight=rows:4096+1024+1024'")
	return perturb.SplitRule{Glob: glob, Split: split}, err
}

func runPerturb(s *session, in, out string, config perturb.Config) error {
	switch {
	case out == "" || out == "-":
		return fault.Invalidf("perturb needs -o OUT, a file or a folder: stdout carries the report")
	case config.Radius < 0:
		return fault.Invalidf("perturb needs --radius R")
	}
	if err := s.open(); err != nil {
		return err
	}
	s.caveat(request.CaveatOf(method.Perturb, string(config.Method), s.draws.Size))
	config.Seed = s.chooseSeed()
	config.Draw = s.draws.First
	config.Workers = s.draws.Workers
	r, err := perturb.Checkpoint(s.ctx, in, out, config)
	if err != nil {
		return err
	}
	r.Notes, r.Warnings = nil, nil // which name settings as Go does
	for _, remark := range r.Remarks {
		if text := remark.Flags(); remark.Warning {
			r.Warnings = append(r.Warnings, text)
			s.warn("%s", text)
		} else {
			r.Notes = append(r.Notes, text)
			s.note("%s", text)
		}
	}
	return s.writeReport(perturbReport(r))
}

// label names a tensor, with its pipeline component's folder in front. The matrix of a .npy file takes the file's name.
func label(t perturb.Tensor) string {
	if folder := filepath.Dir(t.File); folder != "." {
		return filepath.ToSlash(folder) + "/" + t.Name
	}
	return cmp.Or(t.Name, t.File)
}

// remark says what is unusual about a tensor that was perturbed.
func remark(t perturb.Tensor) string {
	var parts []string
	add := func(applies bool, format string, args ...any) {
		if applies {
			parts = append(parts, fmt.Sprintf(format, args...))
		}
	}
	draw := request.Size{Rows: t.Matrix[0], Cols: t.Matrix[1]}
	add(noise.Swamped(t.RoundedAway, t.RoundingError), "swamped by rounding")
	add(t.View == perturb.ViewStack && t.SplitAxis == "", "%s of %v", fault.Count(len(t.Radii), "draw"), draw)
	add(t.SplitAxis != "", "%d draws, with %s split %s", len(t.Radii), t.SplitAxis, joinNumbers(t.SplitSizes, "+"))
	add(t.View == perturb.ViewLast, "as %v", draw)
	add(t.ViewGuessed, "as %v, a guess", draw)
	add(t.BoundFactor > 0, "output bound %.3g × radius", t.BoundFactor)
	add(t.Shared, "shared draw")
	add(t.TiedTo != "", "tied to %s", printable.String(t.TiedTo))
	add(t.StoredType != "", "stored as %s to avoid rounding", t.StoredType)
	return strings.Join(parts, "; ")
}

func joinNumbers(numbers []int, separator string) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(numbers), "[]"), " ", separator)
}

func perturbReport(r *perturb.Report) report {
	perturbed := 0
	records := [][]string{{"name", "file", "shape", "dtype", "radius", "rounded_away", "rounding_error", "skipped"}}
	table := [][]string{{"tensor", "shape", "type", "radius", "rounded away", "note"}}
	for _, t := range r.Tensors {
		shape := joinNumbers(t.Shape, "x")
		records = append(records, []string{
			printable.Cell(t.Name), printable.Cell(t.File), shape, printable.Cell(t.Type), full(t.Radius),
			full(t.RoundedAway), full(t.RoundingError), t.Skipped,
		})
		outcome := []string{brief(t.Radius), fmt.Sprintf("%.2f%%", 100*t.RoundedAway), ""}
		if t.Skipped != "" {
			outcome = []string{"", "", "skipped: " + t.Skipped}
		} else {
			outcome[2], perturbed = remark(t), perturbed+1
		}
		table = append(table, append([]string{printable.String(label(t)), shape, printable.String(t.Type)}, outcome...))
	}
	return report{json: r, csv: records, table: func(w io.Writer) {
		align(w, table)
		printf(w, "\nPerturbed %d of %s with seed %d.\n",
			perturbed, fault.Count(len(r.Tensors), "tensor"), r.Settings.Seed)
	}}
}

func parseReuse(text string) (uint64, error) {
	steps, err := countUpTo(math.MaxInt)(text)
	return uint64(steps), err
}
