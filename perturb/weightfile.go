package perturb

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ballsample/ballsample/internal/format/npy"
	"github.com/ballsample/ballsample/internal/format/sniff"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
	"github.com/ballsample/ballsample/internal/sys/output"
	"github.com/ballsample/ballsample/internal/sys/progress"
	"github.com/ballsample/ballsample/perturb/internal/naming"
	"github.com/ballsample/ballsample/perturb/internal/safetensors"
)

// recordKey is the metadata entry that holds the Config. A file that is perturbed
// again gets recordKey.2, and so on.
const recordKey = "ballsample"

// torchRecipe points to the way to perturb .pt and .bin files.
const torchRecipe = `follow "PyTorch checkpoints" in docs/perturb.md, which uses torch.load with weights_only=True`

// A weightFile is a safetensors or .npy file whose header has been checked.
type weightFile struct {
	path      string
	name      string              // within the model
	stored    *safetensors.Header // nil for a .npy file
	tensors   []*tensor
	npyHeader []byte
}

// openRegular opens a file that can be read at any offset.
func openRegular(path string) (*os.File, int64, error) {
	info, err := os.Stat(path) // opening a named pipe would block
	if err == nil && !output.IsFile(info) {
		return nil, 0, fault.Invalidf("cannot read %s: it is not a regular file", path)
	}
	var file *os.File
	if err == nil {
		file, err = os.Open(path)
	}
	if err != nil {
		return nil, 0, fault.Invalidf("cannot read %s: %w", path, output.Cause(err))
	}
	return file, info.Size(), nil
}

// readSmall reads a file of settings.
func readSmall(path string) ([]byte, error) {
	file, size, err := openRegular(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if err := limits.Memory(safetensors.ParsingOverhead * float64(size)); err != nil {
		return nil, err
	}
	return io.ReadAll(file)
}

func readWeightFile(path, name string) (*weightFile, error) {
	file, size, err := openRegular(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	start := make([]byte, sniff.Len)
	n, _ := file.ReadAt(start, 0) // a short file is reported with its header
	f := &weightFile{path: path, name: name}
	mistake := sniff.Mistake(start[:n])
	switch {
	case sniff.TorchCheckpoint(start[:n]):
		err = fault.Invalidf("this is a PyTorch checkpoint, which only PyTorch can read: %s", torchRecipe)
	case mistake != nil:
		err = mistake
	case bytes.HasPrefix(start, []byte(npy.Magic)):
		err = f.readNPY(file, size)
	default:
		err = f.readSafetensors(file, size)
		extension := strings.ToLower(filepath.Ext(name))
		if err != nil && naming.MayHoldWeights(extension) && extension != ".safetensors" && extension != ".npy" {
			err = fault.Invalidf("this is a %s file, and only safetensors and .npy are read: convert it", extension)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return f, nil
}

// readNPY leaves the tensor unnamed, so that its noise is the seed's plain draw.
func (f *weightFile) readNPY(file *os.File, size int64) error {
	h, err := npy.ReadHeader(file)
	if err != nil {
		return err
	}
	if h.Complex {
		return fault.Invalidf("the array is complex, and perturb is real only: " +
			"add a draw from the complex ball yourself")
	}
	if err := h.CheckSize(size); err != nil {
		return err
	}
	f.tensors = []*tensor{{
		Tensor: Tensor{File: f.name, Shape: append([]int{}, h.Shape...), Type: string(h.Type)},
		path:   f.path, offset: h.Offset, size: size - h.Offset, layout: *h,
	}}
	f.npyHeader = make([]byte, h.Offset)
	_, err = file.ReadAt(f.npyHeader, 0)
	return err
}

func (f *weightFile) readSafetensors(file *os.File, size int64) error {
	h, err := safetensors.ReadHeader(file, size)
	if err != nil {
		return err
	}
	for _, t := range h.Tensors {
		f.tensors = append(f.tensors, &tensor{
			Tensor: Tensor{Name: t.Name, File: filepath.ToSlash(f.name), Shape: t.Shape, Type: t.Type},
			path:   f.path,
			offset: h.Offset + t.Begin,
			size:   t.End - t.Begin,
		})
	}
	f.stored = h
	return nil
}

// encodeHeader returns the output's header, and the tensors in the order of its data.
func (f *weightFile) encodeHeader(c *Config) (header []byte, order []*tensor, err error) {
	h := f.stored
	if h == nil {
		if t := f.tensors[0]; t.widened() {
			layout := t.layout
			layout.Type = t.out
			return layout.Encode(), f.tensors, nil
		}
		return f.npyHeader, f.tensors, nil
	}
	byName, widened := map[string]*tensor{}, map[string]string{}
	for _, t := range f.tensors {
		byName[t.Name] = t
		if t.widened() {
			widened[t.Name] = t.StoredType
		}
	}
	h.Retype(widened)
	for _, t := range h.Tensors {
		order = append(order, byName[t.Name])
	}
	if h.Metadata == nil {
		h.Metadata = map[string]string{}
	}
	// Transformers takes a file with no metadata for PyTorch's, but refuses one whose
	// metadata names no format.
	if !slices.ContainsFunc(slices.Collect(maps.Keys(h.Metadata)), func(key string) bool {
		return !strings.HasPrefix(key, recordKey)
	}) {
		h.Metadata["format"] = "pt"
	}
	key := recordKey
	for n := 2; h.Metadata[key] != ""; n++ {
		key = fmt.Sprintf("%s.%d", recordKey, n)
	}
	record, _ := json.Marshal(c) // its numbers are finite
	h.Metadata[key] = string(record)
	header, err = h.Encode()
	return header, order, err
}

// write streams the perturbed file. Progress counts in nanoseconds.
func (f *weightFile) write(ctx context.Context, p *perturber, dst io.Writer) error {
	header, order, err := f.encodeHeader(p.config)
	if err != nil {
		return fmt.Errorf("%s: %w", f.path, err)
	}
	if _, err := dst.Write(header); err != nil {
		return err
	}
	for _, t := range order {
		if err := t.write(progress.Scale(ctx, t.nanos()), p, dst); err != nil {
			return t.blame(err)
		}
	}
	return nil
}

func (t *tensor) write(ctx context.Context, p *perturber, dst io.Writer) error {
	if t.Skipped != "" {
		defer progress.Add(ctx, 1)
		return t.read(func(src *io.SectionReader) error { return copyAll(dst, src) })
	}
	return t.readRows(func(src io.ReaderAt) error {
		if !t.layout.Fortran {
			return p.apply(ctx, t, src, dst)
		}
		var result bytes.Buffer
		if err := p.apply(ctx, t, src, &result); err != nil {
			return err
		}
		_, err := dst.Write(t.layout.Reorder(result.Bytes(), false))
		return err
	})
}

// read gives use the tensor's bytes as they are stored.
func (t *tensor) read(use func(*io.SectionReader) error) error {
	file, _, err := openRegular(t.path)
	if err != nil {
		return err
	}
	defer file.Close()
	return use(io.NewSectionReader(file, t.offset, t.size))
}

// readRows is read, but row by row even for an array in Fortran's order.
func (t *tensor) readRows(use func(io.ReaderAt) error) error {
	return t.read(func(src *io.SectionReader) error {
		if !t.layout.Fortran {
			return use(src)
		}
		stored := make([]byte, t.size)
		if _, err := src.ReadAt(stored, 0); err != nil {
			return fmt.Errorf("cannot read it: %w", err)
		}
		return use(bytes.NewReader(t.layout.Reorder(stored, true)))
	})
}
