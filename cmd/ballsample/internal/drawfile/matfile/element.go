package matfile

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"

	"github.com/ballsample/ballsample/cmd/ballsample/internal/array"
	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

// A decoder reads a run of data elements, each a tag and its padded content.
type decoder struct {
	r     io.Reader
	order binary.ByteOrder
}

// next returns the next element's type and content. What is left of the content must be
// skipped before the one after it.
func (d decoder) next() (kind int, content *element, err error) {
	var tag [8]byte
	if _, err := io.ReadFull(d.r, tag[:]); err != nil {
		return 0, nil, truncated(err)
	}
	word, size := d.order.Uint32(tag[:]), int64(d.order.Uint32(tag[4:]))
	if small := word >> 16; small > 4 {
		return 0, nil, fault.Invalidf("a tag is malformed")
	} else if small > 0 { // up to four bytes fit within the tag
		return int(word & 0xffff), &element{
			LimitedReader: io.LimitedReader{R: bytes.NewReader(tag[4:]), N: int64(small)},
		}, nil
	}
	return int(word), &element{LimitedReader: io.LimitedReader{R: d.r, N: size}, padding: -size & 7}, nil
}

type element struct {
	io.LimitedReader
	padding int64
}

// skip passes the rest of the content, and its padding, which the last element may lack.
func (e *element) skip() error {
	if _, err := io.CopyN(io.Discard, e, e.N); err != nil {
		return truncated(err)
	}
	_, err := io.CopyN(io.Discard, e.R, e.padding)
	e.padding = 0
	if !endsEarly(err) {
		return err
	}
	return nil
}

func endsEarly(err error) bool { return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) }

// short returns the content of the next element, which describes an array.
func (d decoder) short(what string) ([]byte, error) {
	const maxDescription = 4096
	_, e, err := d.next()
	if err != nil {
		return nil, err
	}
	if e.N > maxDescription {
		return nil, fault.Invalidf("its %s takes %d bytes, over the limit of %d", what, e.N, maxDescription)
	}
	content := make([]byte, e.N)
	if _, err := io.ReadFull(e, content); err != nil {
		return nil, truncated(err)
	}
	return content, e.skip()
}

func truncated(err error) error {
	if endsEarly(err) {
		return fault.Invalidf("the data is truncated")
	}
	return err
}

// A storedType is one of the numeric types. MATLAB stores whole numbers in the narrowest
// that holds them, whatever the array's class.
type storedType struct {
	size   int
	decode func(dst []float64, src []byte, order binary.ByteOrder)
}

var storedTypes = map[int]storedType{
	miInt8:   {1, decodeAs[int8]},
	miUint8:  {1, decodeAs[uint8]},
	miInt16:  {2, decodeAs[int16]},
	miUint16: {2, decodeAs[uint16]},
	miInt32:  {4, decodeAs[int32]},
	miUint32: {4, decodeAs[uint32]},
	miSingle: {4, decodeAs[float32]},
	miDouble: {8, decodeAs[float64]},
}

func decodeAs[T int8 | uint8 | int16 | uint16 | int32 | uint32 | float32 | float64](
	dst []float64, src []byte, order binary.ByteOrder,
) {
	values := make([]T, len(dst))
	_, _ = binary.Decode(src, order, values) // src has just the bytes for them
	for i, x := range values {
		dst[i] = float64(x)
	}
}

// loadPart reads count real or imaginary parts.
func (d decoder) loadPart(ctx context.Context, count float64) (*array.Array, error) {
	kind, e, err := d.next()
	if err != nil {
		return nil, err
	}
	stored, known := storedTypes[kind]
	if !known || float64(e.N) != count*float64(stored.size) {
		return nil, fault.Invalidf("its dimensions call for %.0f numbers, and it has %d bytes of type %d",
			count, e.N, kind)
	}
	if err := limits.Memory(8 * count); err != nil {
		return nil, err
	}
	a := new(array.Array)
	_, err = a.Load(ctx, e, int(count), stored.size, func(dst []float64, src []byte) { stored.decode(dst, src, d.order) })
	if err != nil {
		return nil, truncated(err)
	}
	return a, e.skip()
}
