package perturb

import (
	"context"
	"io"
	"os"
	"path/filepath"

	"github.com/ballsample/ballsample/internal/job/fault"
	"github.com/ballsample/ballsample/internal/job/limits"
	"github.com/ballsample/ballsample/internal/job/output"
	"github.com/ballsample/ballsample/internal/job/progress"
)

// A Report lists every tensor of a checkpoint, in stored order.
type Report struct {
	Settings Config   `json:"settings"`
	Tensors  []Tensor `json:"tensors"`
	Notes    []string `json:"notes,omitempty"` // about a model's other files
}

// Checkpoint writes a perturbed copy of in to out. The input is a safetensors file, a
// .npy file, or a sharded model given by its folder or its index. A model is written
// to the folder out, which must be new or empty, along with its other files.
//
// F64, F32, F16 and BF16 tensors of rank 2 or more are perturbed, with their trailing axes
// flattened. All else passes through. A glob that matches no tensor is an error.
//
// It holds one tensor's draw in memory at a time. It never modifies in, and out
// appears whole or not at all.
func Checkpoint(ctx context.Context, in, out string, c Config) (*Report, error) {
	selected, err := c.prepare()
	if err != nil {
		return nil, err
	}
	source, err := os.Stat(in)
	if err != nil {
		return nil, fault.Invalidf("cannot read %s: %w", in, output.Cause(err))
	}
	if target, err := os.Stat(out); err == nil && os.SameFile(source, target) {
		return nil, fault.Invalidf("the output %s is the input, which is never modified", out)
	}
	j := &job{config: &c}
	switch {
	case source.IsDir():
		j.model, err = readModel(in, "", &c)
	case hasSuffix(in, ".json"):
		j.model, err = readModel(filepath.Dir(in), filepath.Base(in), &c)
		if filepath.Base(out) == filepath.Base(in) { // the output was given by its index too
			out = filepath.Dir(out)
		}
	default:
		j.model = &model{weights: make([]*weightFile, 1)}
		j.weights[0], err = readWeightFile(in, filepath.Base(in), &c)
	}
	if err != nil {
		return nil, err
	}
	nanos, err := j.plan(selected)
	if err != nil {
		return nil, err
	}
	if ctx = progress.Scale(ctx, 1/nanos); j.folder == "" {
		err = j.writeFile(ctx, out)
	} else {
		err = j.writeFolder(ctx, out)
	}
	if err != nil {
		return nil, err
	}
	r := &Report{Settings: c, Tensors: []Tensor{}, Notes: j.notes}
	for _, f := range j.weights {
		for _, t := range f.tensors {
			r.Tensors = append(r.Tensors, t.Tensor)
		}
	}
	return r, nil
}

// A job is a model being perturbed. A single file is a model with no folder.
type job struct {
	*model
	config *Config
	perturber
}

// plan decides on every tensor and takes the memory. It returns the rough time of the job.
func (j *job) plan(selected *selection) (nanos float64, err error) {
	largest, peak := map[int]*tensor{}, map[int]float64{} // by the type of the draw
	for _, f := range j.weights {
		for _, t := range f.tensors {
			if err := selected.decide(t); err != nil {
				return 0, f.describe(t, err)
			}
			if nanos += t.nanos(); t.Skipped != "" {
				continue
			}
			size := t.noiseSize()
			if peak[size] = max(peak[size], t.bytes(j.config)); largest[size] == nil || t.len() > largest[size].len() {
				largest[size] = t
			}
		}
	}
	if err := selected.unused(); err != nil {
		return 0, err
	}
	if err := limits.Memory(peak[4] + peak[8]); err != nil {
		return 0, err
	}
	for _, t := range largest {
		j.reserve(t)
	}
	return nanos + 1, nil
}

func (j *job) writeFile(ctx context.Context, out string) error {
	return fillFile(func() (*output.File, error) { return output.Create(ctx, out) }, func(dst io.Writer) error {
		return j.weights[0].write(ctx, &j.perturber, j.config, dst)
	})
}

func (j *job) writeFolder(ctx context.Context, out string) error {
	if j.contains(out) {
		return fault.Invalidf("the output %s lies inside the input folder, which is never modified", out)
	}
	folder, err := output.CreateFolder(ctx, out)
	if err != nil {
		return err
	}
	defer folder.Discard()
	for _, name := range j.subfolders {
		if err := folder.Mkdir(name); err != nil {
			return err
		}
	}
	// The other files go first, so that an unreadable one fails before the long work.
	for _, name := range j.others {
		err := fillFile(func() (*output.File, error) { return folder.Create(name) }, func(dst io.Writer) error {
			src, size, err := openRegular(filepath.Join(j.folder, name))
			if err != nil {
				return err
			}
			defer src.Close()
			return copyRange(dst, src, 0, size)
		})
		if err != nil {
			return err
		}
	}
	for _, f := range j.weights {
		err := fillFile(func() (*output.File, error) { return folder.Create(f.name) }, func(dst io.Writer) error {
			return f.write(ctx, &j.perturber, j.config, dst)
		})
		if err != nil {
			return err
		}
	}
	return folder.Commit()
}

func fillFile(create func() (*output.File, error), write func(io.Writer) error) error {
	file, err := create()
	if err != nil {
		return err
	}
	defer file.Discard()
	if err := write(file); err != nil {
		return err
	}
	return file.Commit()
}
