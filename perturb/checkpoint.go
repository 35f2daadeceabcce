package perturb

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/output"
	"github.com/ballsample/ballsample/internal/sys/progress"
)

// A Report lists every tensor of a checkpoint, in stored order.
type Report struct {
	Settings Config   `json:"settings"`
	Tensors  []Tensor `json:"tensors"`
	Notes    []string `json:"notes,omitempty"`
	// Warnings say how the output is not what one would expect. Show them to the user.
	Warnings []string `json:"warnings,omitempty"`
	// Remarks has the notes and the warnings again, taken apart.
	Remarks []Remark `json:"-"`
}

// Checkpoint writes a perturbed copy of in to out. The input is a safetensors file, a
// .npy file, or a model given by its folder or its index. A model is written to the
// folder out, which must be new or empty, along with its other files, but for those
// in which a loader could find an unperturbed copy of the weights.
//
// F64, F32, F16 and BF16 tensors of rank 2 or more are perturbed, unless their names
// show that they are not linear maps. All else passes through. docs/perturb.md has the
// rules. It is an error if a glob matches nothing, if no tensor gets noise, or if weights
// that are not excluded can take none: those that are quantised, complex or in another format.
//
// It holds one matrix's draw in memory at a time. It never modifies in. The copy appears
// whole or not at all, and its permissions admit nobody whom those of in do not.
func Checkpoint(ctx context.Context, in, out string, c Config) (*Report, error) {
	selected, err := c.prepare()
	if err != nil {
		return nil, err
	}
	source, err := os.Stat(in)
	if err != nil {
		return nil, fault.Invalidf("cannot read %s: %w", in, output.Cause(err))
	}
	if output.SameAs(out, source) {
		return nil, fault.Invalidf("the output %s is the input, which is never modified", out)
	}
	j := &job{perturber: newPerturber(&c)}
	switch {
	case source.IsDir():
		j.model, err = readModel(in, "")
	case strings.EqualFold(filepath.Ext(in), ".json"):
		j.model, err = readModel(filepath.Dir(in), filepath.Base(in))
		if filepath.Base(out) == filepath.Base(in) { // the output was given by its index too
			out = filepath.Dir(out)
		}
	default:
		var f *weightFile
		f, err = readWeightFile(in, filepath.Base(in))
		j.model = &model{sets: []*weightSet{{files: []*weightFile{f}}}}
	}
	if err != nil {
		return nil, err
	}
	nanos, err := j.plan(ctx, selected)
	if err != nil {
		return nil, err
	}
	ctx = progress.Scale(ctx, 1/nanos)
	if j.folder == "" {
		err = j.writeFile(ctx, out)
	} else {
		err = j.writeFolder(ctx, out)
	}
	if err != nil {
		return nil, err
	}
	j.explainShares(j.tensors)
	rounded := some(labels(j.tensors, func(t *tensor) bool { return t.RoundingError > maxRounding }))
	if rounded != "" && c.DType == DTypeKeep {
		j.warn("rounding is over a tenth of the noise in %s", rounded)
	}
	return j.report(j.tensors, c), nil
}

// A job is a model being perturbed. A single file is a model with no folder.
type job struct {
	*model
	tensors []*tensor
	*perturber
}

// plan decides on every tensor and takes the memory. It returns the rough time of the job.
func (j *job) plan(ctx context.Context, selected *selection) (nanos float64, err error) {
	// Files that differ only in their stems, such as a head's and a body's, load together.
	together := map[[2]string][]*tensor{}
	for _, s := range j.sets {
		key := [2]string{s.dir, s.Variant}
		j.tensors = append(j.tensors, s.tensors()...)
		together[key] = append(together[key], s.tensors()...)
	}
	for _, tensors := range together {
		if len(tensors) == 0 {
			continue
		}
		assignRoles(tensors)
		err := findTies(tensors, tiesHeads(filepath.Dir(tensors[0].path)), func(a, b *tensor) (bool, error) {
			return sameStored(ctx, a, b)
		})
		if err != nil {
			return 0, err
		}
	}
	largest, peak := map[int]*tensor{}, map[int]float64{} // by the size of a draw's entries
	for _, t := range j.tensors {
		if err := selected.decide(t); err != nil {
			return 0, t.blame(err)
		}
		nanos += t.nanos()
		if !t.perturbed() {
			continue
		}
		nanos += float64(t.size) // for its survey
		size := t.noiseSize()
		peak[size] = max(peak[size], t.bytes(j.config))
		if largest[size] == nil || t.bufferBytes() > largest[size].bufferBytes() {
			largest[size] = t
		}
	}
	poolNanos, poolBytes := poolCost(j.tensors)
	unfit := j.refuseUnfit(selected) // first, since it may use a glob
	if err := cmp.Or(selected.checkGlobs(), unfit, limits.Memory(peak[4]+peak[8]+poolBytes)); err != nil {
		return 0, err
	}
	for _, t := range largest {
		j.bench.Reserve(t.scalar(), t.bufferBytes(), peak[4]+peak[8])
	}
	j.explainPlan(j.tensors, j.config)
	return nanos + poolNanos + 1, nil
}

// surveyAll settles the radii and the stored types. If one tensor must be widened, all are,
// since a loader gives a model one type.
func (j *job) surveyAll(ctx context.Context) error {
	perturbed := slices.DeleteFunc(slices.Clone(j.tensors), func(t *tensor) bool { return !t.perturbed() })
	for _, t := range perturbed {
		if err := t.readRows(func(src io.ReaderAt) error { return j.survey(ctx, t, src) }); err != nil {
			return t.blame(err)
		}
		progress.Add(ctx, float64(t.size))
	}
	if j.config.wantsNoise() && !slices.ContainsFunc(perturbed, func(t *tensor) bool { return t.Radius > 0 }) {
		return j.refuseIdle()
	}
	if short := some(labels(perturbed, (*tensor).widened)); short != "" && j.config.DType == "" {
		for _, t := range perturbed {
			t.widen()
		}
		j.note("the perturbed tensors are stored as F32, and must be loaded so, since 16 bits would make "+
			"the rounding over a tenth of the noise in %s. To accept that, use %v", short, fault.Setting("DType").Set(DTypeKeep))
	}
	return nil
}

// refuseIdle refuses a job in which no tensor gets noise, and gives their reasons.
func (j *job) refuseIdle() error {
	var reasons []string
	for _, t := range j.tensors {
		reasons = append(reasons, fmt.Sprintf("%s (%s)", t.label(), cmp.Or(t.Skipped, allZero)))
	}
	return fault.Invalidf("no tensor would be perturbed, for none is a weight matrix with a radius above 0: %s",
		cmp.Or(some(reasons), "the input holds none"))
}
