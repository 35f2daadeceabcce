package perturb

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/output"
)

func (j *job) writeFile(ctx context.Context, out string) error {
	in := j.sets[0].files[0]
	file, err := output.CreateAtMost(ctx, out, output.ModeOfCopy(in.path, out))
	if err != nil {
		return err
	}
	defer file.Discard()
	if err := j.surveyAll(ctx); err != nil {
		return err
	}
	if err := in.write(ctx, j.perturber, file); err != nil {
		return err
	}
	return file.Commit()
}

func (j *job) writeFolder(ctx context.Context, out string) error {
	if j.contains(out) {
		return fault.Invalidf("the output %s lies inside the input folder, which is never modified", out)
	}
	folder, err := output.CreateFolder(ctx, j.folder, out)
	if err != nil {
		return err
	}
	defer folder.Discard()
	err = j.surveyAll(ctx)
	write := func(name string, fill func(io.Writer) error) {
		if err == nil {
			err = folder.Write(name, fill)
		}
	}
	for _, name := range j.subfolders {
		folder.Mkdir(name)
	}
	// The other files go first, so that an unreadable one fails before the long work.
	for _, name := range j.others {
		write(name, func(dst io.Writer) error { return j.copyOther(dst, name) })
	}
	for _, s := range j.sets {
		for _, f := range s.files {
			write(f.name, func(dst io.Writer) error { return f.write(ctx, j.perturber, dst) })
		}
		if s.index != "" {
			write(s.index, func(dst io.Writer) error { return j.copyOther(dst, s.index) })
		}
	}
	if err != nil {
		return err
	}
	// A loader starts from these, so a folder without them does not load.
	return folder.Commit(func(name string) bool {
		return slices.Contains([]string{"config.json", "model_index.json", "params.json"}, filepath.Base(name))
	})
}

var (
	typeSetting      = regexp.MustCompile(`("(?:torch_)?dtype"\s*:\s*)(?:"b?float(?:16|32)"|null)`)
	totalSizeSetting = regexp.MustCompile(`("total_size"\s*:\s*)\d+`)
)

// copyOther copies a file that holds no tensors, and updates it if it describes some that are widened.
func (j *job) copyOther(dst io.Writer, name string) error {
	src, size, err := openRegular(filepath.Join(j.folder, name))
	if err != nil {
		return err
	}
	defer src.Close()
	for _, s := range j.sets {
		describes := name == s.index || name == filepath.Join(s.dir, "config.json")
		if describes && slices.ContainsFunc(s.tensors(), (*tensor).widened) {
			text, err := readSmall(src.Name())
			if err == nil {
				_, err = dst.Write(s.describeWidened(name, text))
			}
			return err
		}
	}
	return copyAll(dst, io.NewSectionReader(src, 0, size))
}

// describeWidened edits the set's index or its config.json, and leaves the rest of the text as it is.
func (s *weightSet) describeWidened(name string, text []byte) []byte {
	switch {
	case name == s.index:
		var total int64
		for _, t := range s.tensors() {
			total += t.outSize()
		}
		return totalSizeSetting.ReplaceAll(text, fmt.Appendf(nil, "${1}%d", total))
	case bytes.Contains(text, []byte(`"model_type"`)) && !typeSetting.Match(text):
		// Transformers would take the type of the first tensor, which may be a vector of 16 bits.
		return bytes.Replace(text, []byte("{"), []byte("{\n  \"torch_dtype\": \"float32\","), 1)
	}
	return typeSetting.ReplaceAll(text, []byte(`$1"float32"`))
}

func copyAll(dst io.Writer, src *io.SectionReader) error {
	n, err := io.CopyBuffer(dst, src, make([]byte, min(src.Size()+1, 1<<20)))
	if err == nil && n < src.Size() {
		return fmt.Errorf("the input shrank while it was read: %w", io.ErrUnexpectedEOF)
	}
	return err
}
