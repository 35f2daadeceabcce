// Package sniff recognises files that people pass by mistake.
package sniff

import (
	"bytes"

	"github.com/ballsample/ballsample/internal/job/fault"
)

// Len is how many leading bytes Mistake wants.
const Len = 64

// Mistake returns an error that says what the file is, if it is a known kind that
// no subcommand reads.
func Mistake(start []byte) error {
	for _, kind := range [][2]string{
		{"version https://git-lfs", "a Git LFS pointer, not the file itself: fetch it with git lfs pull"},
		{"PK\x03\x04", "a zip archive (.npz, .xlsx or a PyTorch checkpoint): save it as .npy, CSV or safetensors"},
		{"\x1f\x8b\x08", "compressed with gzip: unpack it first"},
		{"MATLAB ", "a MAT-file, which is only written, not read: save it as CSV or .npy"},
		{"GGUF", "a GGUF model: use the safetensors checkpoint"},
		{"<!DOCTYPE", "a web page: the download probably failed"},
	} {
		if bytes.HasPrefix(start, []byte(kind[0])) {
			return fault.Invalidf("this is %s", kind[1])
		}
	}
	return nil
}
