// Package npy reads and writes the headers of NumPy's .npy format, so that callers
// can stream the data that follows.
package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ballsample/ballsample/internal/num/scalar"
	"github.com/ballsample/ballsample/internal/sys/fault"
)

// Magic begins every file.
const Magic = "\x93NUMPY"

const (
	maxHeader = 1 << 16
	maxBytes  = 1 << 60
	alignment = 64
)

// AppendHeader appends the header of a C-ordered array of the given type, such as "<f8".
func AppendHeader(dst []byte, descr string, shape []int) []byte {
	return appendHeader(dst, descr, "False", shape)
}

// Encode returns the header as it is stored.
func (h *Header) Encode() []byte {
	order, fortran := "<", "False"
	if h.BigEndian {
		order = ">"
	}
	if h.Fortran {
		fortran = "True"
	}
	return appendHeader(nil, fmt.Sprintf("%sf%d", order, h.Type.Size()), fortran, h.Shape)
}

func appendHeader(dst []byte, descr, fortran string, shape []int) []byte {
	sizes := strings.ReplaceAll(strings.Trim(fmt.Sprint(shape), "[]"), " ", ", ")
	if len(shape) == 1 {
		sizes += ","
	}
	dict := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }", descr, fortran, sizes)
	const preamble = len(Magic) + 4
	dict += strings.Repeat(" ", alignment-1-(preamble+len(dict))%alignment) + "\n"
	dst = append(dst, Magic+"\x01\x00"...)
	return append(binary.LittleEndian.AppendUint16(dst, uint16(len(dict))), dict...)
}

// A Header describes an array of floats.
type Header struct {
	Type      scalar.Type
	Complex   bool // each entry is two values of the type
	BigEndian bool
	Fortran   bool
	Shape     []int
	Len       int   // entries in all
	Offset    int64 // of the data
}

// The header is a Python dict literal with exactly these keys.
var (
	descrPattern   = regexp.MustCompile(`['"]descr['"]\s*:\s*['"]([<>=|]?)([^'"]{0,16})['"]`)
	fortranPattern = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapePattern   = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^()]*)\)`)
)

// ReadHeader reads a header of format version 1, 2 or 3, and nothing more.
func ReadHeader(r io.Reader) (*Header, error) {
	var preamble [12]byte
	if _, err := io.ReadFull(r, preamble[:10]); err != nil || string(preamble[:6]) != Magic {
		return nil, fault.Invalidf("not a .npy file, or truncated before its header")
	}
	start := int64(10)
	if version := preamble[6]; version == 2 || version == 3 {
		start = 12
	} else if version != 1 {
		return nil, fault.Invalidf(".npy format version %d is not supported", version)
	}
	_, err := io.ReadFull(r, preamble[10:start])
	length := binary.LittleEndian.Uint32(preamble[8:])
	if length > maxHeader {
		return nil, fault.Invalidf("the .npy header of %d bytes is over the limit of %d", length, maxHeader)
	}
	dict := make([]byte, length)
	if err == nil {
		_, err = io.ReadFull(r, dict)
	}
	if err != nil {
		return nil, fault.Invalidf("the file is truncated within its .npy header")
	}
	return parse(string(dict), start+int64(length))
}

// types lists the spellings that NumPy loads, after any byte order.
var types = []struct {
	scalar.Type
	isComplex bool
	spellings string
}{
	{scalar.F64, false, "f8 d float64 double float float_"},
	{scalar.F32, false, "f4 f float32 single"},
	{scalar.F16, false, "f2 e float16 half"},
	{scalar.F64, true, "c16 D complex128 cdouble complex complex_ cfloat"},
	{scalar.F32, true, "c8 F complex64 csingle singlecomplex"},
}

// ErrType reports an array of something other than floats.
var ErrType = errors.New("use float64, float32 or float16, or a complex type of the first two")

func parse(dict string, offset int64) (*Header, error) {
	descr := descrPattern.FindStringSubmatch(dict)
	fortran := fortranPattern.FindStringSubmatch(dict)
	shape := shapePattern.FindStringSubmatch(dict)
	if fortran == nil || shape == nil {
		return nil, fault.Invalidf("the .npy header is malformed")
	}
	if descr == nil {
		return nil, fault.Invalidf("the array is structured: %w", ErrType)
	}
	h := &Header{BigEndian: descr[1] == ">", Fortran: fortran[1] == "True", Len: 1, Offset: offset}
	for _, t := range types {
		if slices.Contains(strings.Fields(t.spellings), descr[2]) {
			h.Type, h.Complex = t.Type, t.isComplex
		}
	}
	if h.Type == "" {
		return nil, fault.Invalidf("the array's type is %q: %w", descr[1]+descr[2], ErrType)
	}
	bound := 1 // Len, with empty axes counted as 1
	for field := range strings.FieldsSeq(strings.ReplaceAll(shape[1], ",", " ")) {
		size, err := strconv.Atoi(strings.TrimSuffix(field, "L")) // Python 2 wrote 3L
		if err != nil || size < 0 || size > maxBytes/16/bound {
			return nil, fault.Invalidf("the .npy shape (%.60s) is malformed or too large", shape[1])
		}
		h.Shape, h.Len, bound = append(h.Shape, size), h.Len*size, bound*max(size, 1)
	}
	return h, nil
}

func (h *Header) entrySize() int {
	if h.Complex {
		return 2 * h.Type.Size()
	}
	return h.Type.Size()
}

// CheckSize compares the size of the whole file with what the header promises.
func (h *Header) CheckSize(fileSize int64) error {
	have, want := fileSize-h.Offset, int64(h.Len*h.entrySize())
	switch {
	case have < want:
		return fault.Invalidf("the file is truncated: shape %v needs %d bytes of data, and there are %d",
			h.Shape, want, have)
	case have > want:
		return fault.Invalidf("there is more data than shape %v holds: save one array to a file", h.Shape)
	}
	return nil
}

// Reorder returns a copy of the values of a Fortran-ordered array, of any size, moved into C order or back.
func (h *Header) Reorder(values []byte, toRowMajor bool) []byte {
	moved, size := make([]byte, len(values)), len(values)/h.Len
	for i := range h.Len {
		from, to, rest := i, 0, i
		for _, length := range h.Shape {
			to, rest = to*length+rest%length, rest/length
		}
		if !toRowMajor {
			from, to = to, from
		}
		copy(moved[to*size:], values[from*size:][:size])
	}
	return moved
}
