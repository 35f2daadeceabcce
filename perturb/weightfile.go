package perturb

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"

	"github.com/ballsample/ballsample/internal/format/npy"
	"github.com/ballsample/ballsample/internal/format/safetensors"
	"github.com/ballsample/ballsample/internal/format/sniff"
	"github.com/ballsample/ballsample/internal/job/fault"
	"github.com/ballsample/ballsample/internal/job/output"
	"github.com/ballsample/ballsample/internal/job/progress"
)

// recordKey is the metadata entry that holds the Config. A file that is perturbed
// again gets recordKey.2, and so on.
const recordKey = "ballsample"

// A weightFile is a safetensors or .npy file whose header has been checked.
type weightFile struct {
	path    string
	name    string // within the model
	header  []byte // of the output
	tensors []*tensor
}

// openRegular opens a file that can be read at any offset.
func openRegular(path string) (*os.File, int64, error) {
	info, err := os.Stat(path) // opening a named pipe would block
	if err == nil && !info.Mode().IsRegular() {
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

func readWeightFile(path, name string, c *Config) (*weightFile, error) {
	file, size, err := openRegular(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	start := make([]byte, sniff.Len)
	n, _ := file.ReadAt(start, 0) // a short file is reported with its header
	f := &weightFile{path: path, name: name}
	if err = sniff.Mistake(start[:n]); err == nil && bytes.HasPrefix(start, []byte(npy.Magic)) {
		err = f.readNPY(file, size)
	} else if err == nil {
		err = f.readSafetensors(file, size, c)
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
	if err := h.CheckSize(size); err != nil {
		return err
	}
	f.tensors = []*tensor{{Tensor{File: f.name, Shape: append([]int{}, h.Shape...), Type: string(h.Type)}, h.Offset, size - h.Offset, *h}}
	f.header = make([]byte, h.Offset)
	_, err = file.ReadAt(f.header, 0)
	return err
}

func (f *weightFile) readSafetensors(file *os.File, size int64, c *Config) error {
	h, err := safetensors.ReadHeader(file, size)
	if err != nil {
		return err
	}
	for _, t := range h.Tensors {
		f.tensors = append(f.tensors, &tensor{Tensor: Tensor{Name: t.Name, File: f.name, Shape: t.Shape, Type: t.Type}, offset: h.Offset + t.Begin, size: t.End - t.Begin})
	}
	if h.Metadata == nil {
		// Transformers takes a file with no metadata for PyTorch's, but refuses one
		// whose metadata names no format.
		h.Metadata = map[string]string{"format": "pt"}
	}
	key := recordKey
	for n := 2; h.Metadata[key] != ""; n++ {
		key = fmt.Sprintf("%s.%d", recordKey, n)
	}
	record, err := json.Marshal(c)
	if err != nil {
		return err
	}
	h.Metadata[key] = string(record)
	f.header, err = h.Encode()
	return err
}

// describe names a tensor in an error.
func (f *weightFile) describe(t *tensor, err error) error {
	if t.Name == "" {
		return fmt.Errorf("%s: %w", f.path, err)
	}
	return fmt.Errorf("%s: tensor %.200q: %w", f.path, t.Name, err)
}

// write streams the perturbed file. Progress counts in nanoseconds.
func (f *weightFile) write(ctx context.Context, p *perturber, c *Config, dst io.Writer) error {
	src, _, err := openRegular(f.path)
	if err != nil {
		return err
	}
	defer src.Close()
	if _, err := dst.Write(f.header); err != nil {
		return err
	}
	for _, t := range f.tensors {
		if t.Skipped == "" {
			err = p.apply(progress.Scale(ctx, t.nanos()), c, t, src, dst)
		} else {
			err = copyRange(dst, src, t.offset, t.size)
			progress.Add(ctx, t.nanos())
		}
		if err != nil {
			return f.describe(t, err)
		}
	}
	return nil
}
