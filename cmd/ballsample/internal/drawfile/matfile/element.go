package matfile

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"math"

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

// storedSizes gives the bytes of each numeric type. MATLAB stores whole numbers in the
// narrowest type that holds them, whatever the array's class.
var storedSizes = map[int]int{
	miInt8:   1,
	miUint8:  1,
	miInt16:  2,
	miUint16: 2,
	miInt32:  4,
	miUint32: 4,
	miSingle: 4,
	miDouble: 8,
}

// loadPart reads count real or imaginary parts.
func (d decoder) loadPart(ctx context.Context, count float64) (*array.Array, error) {
	kind, e, err := d.next()
	if err != nil {
		return nil, err
	}
	size := storedSizes[kind]
	if size == 0 || float64(e.N) != count*float64(size) {
		return nil, fault.Invalidf("its dimensions call for %.0f numbers, and it has %d bytes of type %d",
			count, e.N, kind)
	}
	if err := limits.Memory(8 * count); err != nil {
		return nil, err
	}
	a := new(array.Array)
	_, err = a.Load(ctx, e, int(count), size, func(dst []float64, src []byte) {
		for i := range dst {
			dst[i] = d.number(kind, src[i*size:])
		}
	})
	if err != nil {
		return nil, truncated(err)
	}
	return a, e.skip()
}

func (d decoder) number(kind int, b []byte) float64 {
	switch kind {
	case miDouble:
		return math.Float64frombits(d.order.Uint64(b))
	case miSingle:
		return float64(math.Float32frombits(d.order.Uint32(b)))
	case miInt8:
		return float64(int8(b[0]))
	case miUint8:
		return float64(b[0])
	case miInt16:
		return float64(int16(d.order.Uint16(b)))
	case miUint16:
		return float64(d.order.Uint16(b))
	case miInt32:
		return float64(int32(d.order.Uint32(b)))
	default:
		return float64(d.order.Uint32(b))
	}
}
