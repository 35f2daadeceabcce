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
			write(s.index, func(dst io.Writer) error { return j.copyIndex(dst, s) })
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

func (j *job) copyOther(dst io.Writer, name string) error {
	path := filepath.Join(j.folder, name)
	widenedHere := func(s *weightSet) bool { return s.dir == filepath.Dir(name) && s.widened() }
	if filepath.Base(name) == "config.json" && slices.ContainsFunc(j.sets, widenedHere) {
		return rewrite(dst, path, asFloat32)
	}
	src, size, err := openRegular(path)
	if err != nil {
		return err
	}
	defer src.Close()
	return copyAll(dst, io.NewSectionReader(src, 0, size))
}

// asFloat32 edits a config.json so that a loader does not round widened weights again. Where it gives
// no type, Transformers would take that of the first tensor, which may be a vector of 16 bits.
func asFloat32(config []byte) []byte {
	if bytes.Contains(config, []byte(`"model_type"`)) && !typeSetting.Match(config) {
		return bytes.Replace(config, []byte("{"), []byte("{\n  \"torch_dtype\": \"float32\","), 1)
	}
	return typeSetting.ReplaceAll(config, []byte(`$1"float32"`))
}

func (j *job) copyIndex(dst io.Writer, s *weightSet) error {
	return rewrite(dst, filepath.Join(j.folder, s.index), func(text []byte) []byte {
		if !s.widened() {
			return text
		}
		var total int64
		for _, t := range s.tensors() {
			total += t.outSize()
		}
		return totalSizeSetting.ReplaceAll(text, fmt.Appendf(nil, "${1}%d", total))
	})
}

func (s *weightSet) widened() bool { return slices.ContainsFunc(s.tensors(), (*tensor).widened) }

func rewrite(dst io.Writer, path string, edit func([]byte) []byte) error {
	text, err := readSmall(path)
	if err == nil {
		_, err = dst.Write(edit(text))
	}
	return err
}

func copyAll(dst io.Writer, src *io.SectionReader) error {
	n, err := io.CopyBuffer(dst, src, make([]byte, min(src.Size()+1, 1<<20)))
	if err == nil && n < src.Size() {
		return fmt.Errorf("the input shrank while it was read: %w", io.ErrUnexpectedEOF)
	}
	return err
}
