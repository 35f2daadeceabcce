// Package matfile reads level 5 MAT-files. For writing, it frames one numeric array,
// uncompressed and in this machine's byte order. That file is
//
//	Header, Tag, real parts, Padding [, Tag, imaginary parts, Padding]
//
// with the parts in column-major order.
package matfile

import (
	"encoding/binary"
	"fmt"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

// maxBytes is MATLAB's limit on one variable in this format.
const maxBytes = 1<<31 - 1

// Data types, array classes and flags, from MathWorks' "MAT-File Format".
const (
	miInt8, miInt32, miUint32    = 1, 5, 6
	miSingle, miDouble           = 7, 9
	miUint8, miInt16, miUint16   = 2, 3, 4
	miMatrix, miCompressed       = 14, 15
	mxCell, mxStruct, mxChar     = 1, 2, 4
	mxSparse, mxUint64, mxOpaque = 5, 15, 17
	mxDouble, mxSingle           = 6, 7
	complexFlag, logicalFlag     = 0x800, 0x200
)

// An Array describes the variable.
type Array struct {
	Name  string
	Dims  []int // at least two
	Size  int   // bytes in a real: 4 or 8
	Parts int   // reals in an entry: 2 if it is complex
}

// partBytes is a float64 so that it cannot overflow before Check has passed.
func (a Array) partBytes() float64 { return float64(a.Size) * array.Product(a.Dims) }

// Check refuses an array that the format cannot hold.
func (a Array) Check() error {
	const framing = 128
	if bytes := a.partBytes() * float64(a.Parts); bytes+framing > maxBytes {
		return fault.Invalidf("%.3g GB is over a MAT-file's limit of 2 GiB: write .npy, "+
			"or split the run with --first and --count", bytes/1e9)
	}
	return nil
}

// Header returns everything before the first Tag.
func (a Array) Header() []byte {
	flags := mxDouble
	if a.Size == 4 {
		flags = mxSingle
	}
	if a.Parts == 2 {
		flags |= complexFlag
	}
	description := words(nil, miUint32, 8, flags, 0)
	description = padded(words(words(description, miInt32, 4*len(a.Dims)), a.Dims...))
	description = padded(append(words(description, miInt8, len(a.Name)), a.Name...))

	header := fmt.Appendf(nil, "%-124s", "MATLAB 5.0 MAT-file, written by ballsample")
	header = binary.NativeEndian.AppendUint16(header, 0x0100)
	header = binary.NativeEndian.AppendUint16(header, 'M'<<8|'I')
	part := len(a.Tag()) + int(a.partBytes()) + len(a.Padding())
	return append(words(header, miMatrix, len(description)+a.Parts*part), description...)
}

// Tag precedes the real parts, and the imaginary parts.
func (a Array) Tag() []byte {
	if a.Size == 4 {
		return words(nil, miSingle, int(a.partBytes()))
	}
	return words(nil, miDouble, int(a.partBytes()))
}

// Padding follows them.
func (a Array) Padding() []byte { return make([]byte, -int(a.partBytes())&7) }

func words(dst []byte, values ...int) []byte {
	for _, value := range values {
		dst = binary.NativeEndian.AppendUint32(dst, uint32(value))
	}
	return dst
}

func padded(data []byte) []byte { return append(data, make([]byte, -len(data)&7)...) }
