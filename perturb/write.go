package perturb

import (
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
	return fillFile(func() (*output.File, error) { return output.Create(ctx, out) }, func(dst io.Writer) error {
		return j.sets[0].files[0].write(ctx, j.perturber, dst)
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
	write := func(name string, fill func(io.Writer) error) {
		if err == nil {
			err = fillFile(func() (*output.File, error) { return folder.Create(name) }, fill)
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
	shortTypeSetting = regexp.MustCompile(`("(?:torch_)?dtype"\s*:\s*)"b?float16"`)
	totalSizeSetting = regexp.MustCompile(`("total_size"\s*:\s*)\d+`)
)

func (j *job) copyOther(dst io.Writer, name string) error {
	path := filepath.Join(j.folder, name)
	widenedHere := func(s *weightSet) bool { return s.dir == filepath.Dir(name) && s.widened() }
	if filepath.Base(name) == "config.json" && slices.ContainsFunc(j.sets, widenedHere) {
		return rewrite(dst, path, func(text []byte) []byte {
			if shortTypeSetting.Match(text) {
				j.note("%s now gives float32 as the dtype, since a loader would otherwise round the weights again",
					name)
			}
			return shortTypeSetting.ReplaceAll(text, []byte(`$1"float32"`))
		})
	}
	src, size, err := openRegular(path)
	if err != nil {
		return err
	}
	defer src.Close()
	return copyAll(dst, io.NewSectionReader(src, 0, size))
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

func copyAll(dst io.Writer, src *io.SectionReader) error {
	n, err := io.CopyBuffer(dst, src, make([]byte, min(src.Size()+1, 1<<20)))
	if err == nil && n < src.Size() {
		return fmt.Errorf("the input shrank while it was read: %w", io.ErrUnexpectedEOF)
	}
	return err
}
