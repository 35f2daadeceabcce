// Package sniff recognises files that people pass by mistake.
package sniff

import (
	"bytes"
	"encoding/binary"

	"github.com/ballsample/ballsample/internal/sys/fault"
)

// Len is how many leading bytes it takes to tell the formats apart.
const Len = 512

// Zip begins a zip archive.
const Zip = "PK\x03\x04"

const saveV7 = "in MATLAB or Octave, load it and then: save -v7 draws.mat Delta"

// legacyTorch is the pickled number with which torch.save began its files before PyTorch 1.6.
const legacyTorch = "\x8a\x0a\x6c\xfc\x9c\x46\xf9\x20\x6a\xa8\x50\x19"

// TorchCheckpoint reports whether torch.save wrote the file, in either of its formats.
func TorchCheckpoint(start []byte) bool {
	if bytes.HasPrefix(start, []byte(Zip)) {
		return bytes.Contains(start, []byte("data.pkl"))
	}
	const pickleMark = 0x80
	return len(start) > 0 && start[0] == pickleMark && bytes.Contains(start, []byte(legacyTorch))
}

// isLevel4MAT recognises the header of a first variable, since that format has no mark of its own: five
// 32-bit numbers, for the type, the rows, the columns, whether it is complex, and the name's length.
func isLevel4MAT(start []byte) bool {
	const headerLen, highestType = 20, 4052
	if len(start) < headerLen {
		return false
	}
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		kind, isComplex, nameLen := order.Uint32(start), order.Uint32(start[12:]), order.Uint32(start[16:])
		name, _, ends := bytes.Cut(start[headerLen:], []byte{0})
		if kind <= highestType && isComplex <= 1 && ends && len(name) > 0 && uint32(len(name)+1) == nameLen {
			return true
		}
	}
	return false
}

// isONNX recognises a protocol buffer that starts with a small version number, and then another field of a model.
func isONNX(start []byte) bool {
	const versionField, highestVersion, otherFields = 0x08, 32, "\x12\x1a\x22\x28\x32\x3a\x42"
	if len(start) < 8 || start[0] != versionField || start[1] == 0 || start[1] > highestVersion {
		return false
	}
	// The length with which a safetensors file starts may look the same, but its high bytes are zero.
	return bytes.IndexByte([]byte(otherFields), start[2]) >= 0 && binary.LittleEndian.Uint32(start[4:]) != 0
}

// Mistake returns an error that says what the file is, if it is of a known kind. A
// caller that reads MAT-files or .npz archives looks for those first.
func Mistake(start []byte) error {
	if isLevel4MAT(start) {
		return fault.Invalidf("this is a v4 MAT-file: " + saveV7)
	}
	if isONNX(start) {
		return fault.Invalidf("this is an ONNX model: use the safetensors checkpoint that it was exported from")
	}
	for _, kind := range [][2]string{
		{"version https://git-lfs", "a Git LFS pointer, not the file itself: fetch it with git lfs pull"},
		{Zip, "a zip archive, such as .xlsx or a PyTorch checkpoint: save it as .npy, CSV or safetensors"},
		{"\x1f\x8b\x08", "compressed with gzip, as by Octave's save -zip: unpack it first"},
		{"MATLAB 7.3", "a v7.3 MAT-file, which is HDF5: " + saveV7},
		{"MATLAB 5.0", "a MAT-file, which only check reads, and only if its header is whole"},
		{"\x89HDF", "an HDF5 file: save the array as .npy or, " + saveV7},
		{"Octave-1-", "Octave's own binary format: " + saveV7},
		{"GGUF", "a GGUF model: use the safetensors checkpoint"},
		{"<!DOCTYPE", "a web page: the download probably failed"},
	} {
		if bytes.HasPrefix(start, []byte(kind[0])) {
			return fault.Invalidf("this is %s", kind[1])
		}
	}
	return nil
}
