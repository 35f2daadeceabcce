// Package safetensors reads and writes the headers of safetensors files, and the index
// of a sharded model, so that callers can stream the tensors.
package safetensors

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/json"
	"io"
	"maps"
	"math"
	"math/bits"
	"slices"
	"unicode/utf8"

	"github.com/ballsample/ballsample/internal/sys/fault"
	"github.com/ballsample/ballsample/internal/sys/limits"
)

const (
	maxHeader   = 100_000_000 // the format's own limit
	maxAxes     = 64
	metadataKey = "__metadata__"
)

// ParsingOverhead is the bytes of memory that a byte of JSON may take when it is parsed.
const ParsingOverhead = 16

// typeBits lists the format's types. Others pass with their size unchecked.
var typeBits = map[string]uint64{
	"F4": 4, "F6_E2M3": 6, "F6_E3M2": 6,
	"BOOL": 8, "U8": 8, "I8": 8, "F8_E5M2": 8, "F8_E4M3": 8, "F8_E8M0": 8, "F8_E4M3FNUZ": 8, "F8_E5M2FNUZ": 8,
	"I16": 16, "U16": 16, "F16": 16, "BF16": 16,
	"I32": 32, "U32": 32, "F32": 32,
	"I64": 64, "U64": 64, "F64": 64, "C64": 64,
}

// A Tensor is one entry of a header.
type Tensor struct {
	Name       string
	Type       string
	Shape      []int
	Begin, End int64 // within the data
	entry      json.RawMessage
}

// A Header lists a file's contents.
type Header struct {
	Metadata map[string]string // nil if absent or null
	Tensors  []Tensor          // in the order of their data
	Offset   int64             // of the data
}

// ReadHeader reads and validates the header of a file of the given size.
func ReadHeader(r io.Reader, fileSize int64) (*Header, error) {
	var prefix [8]byte
	if _, err := io.ReadFull(r, prefix[:]); err != nil {
		return nil, fault.Invalidf("the file is empty or truncated: it has no safetensors header")
	}
	length := binary.LittleEndian.Uint64(prefix[:])
	if length > maxHeader {
		return nil, fault.Invalidf("not a safetensors file, or its header is too large: %d bytes, over the limit of %d",
			length, maxHeader)
	}
	h := &Header{Offset: 8 + int64(length)}
	if h.Offset > fileSize {
		return nil, fault.Invalidf("the file is truncated: its header needs %d bytes, and there are %d",
			h.Offset, fileSize)
	}
	if err := limits.Memory(ParsingOverhead * float64(length)); err != nil {
		return nil, err
	}
	text := make([]byte, length)
	if _, err := io.ReadFull(r, text); err != nil {
		return nil, fault.Invalidf("the file is truncated within its header")
	}
	if !utf8.Valid(text) {
		return nil, fault.Invalidf("the header is not UTF-8")
	}
	// Of two entries with one name the last counts, and checkLayout then finds the other's bytes left over.
	var entries map[string]json.RawMessage
	if err := json.Unmarshal(text, &entries); err != nil || entries == nil {
		return nil, fault.Invalidf("the header is not a valid JSON object")
	}
	for _, name := range slices.Sorted(maps.Keys(entries)) {
		if err := h.add(name, entries[name]); err != nil {
			return nil, err
		}
	}
	return h, h.checkLayout(fileSize - h.Offset)
}

func (h *Header) add(name string, entry json.RawMessage) error {
	if name == metadataKey {
		if json.Unmarshal(entry, &h.Metadata) != nil {
			return fault.Invalidf("the metadata has a value that is not a string")
		}
		return nil
	}
	var fields struct {
		Type    string   `json:"dtype"`
		Shape   []*int   `json:"shape"`
		Offsets []*int64 `json:"data_offsets"`
	}
	const maxEntry = 1 << 16 // bytes; keeps a long array from being decoded
	if len(entry) > maxEntry || json.Unmarshal(entry, &fields) != nil || fields.Type == "" ||
		fields.Shape == nil || len(fields.Offsets) != 2 || slices.Contains(fields.Shape, nil) ||
		slices.Contains(fields.Offsets, nil) {
		return fault.Invalidf("tensor %.200q: its entry needs a dtype, a shape and two data_offsets, in whole numbers",
			name)
	}
	t := Tensor{
		Name:  name,
		Type:  fields.Type,
		Shape: []int{},
		Begin: *fields.Offsets[0],
		End:   *fields.Offsets[1],
		entry: entry,
	}
	for _, size := range fields.Shape {
		t.Shape = append(t.Shape, *size)
	}
	h.Tensors = append(h.Tensors, t)
	return t.checkSize()
}

func (t Tensor) checkSize() error {
	if t.Begin < 0 || t.End < t.Begin {
		return fault.Invalidf("tensor %.200q: offsets %d and %d are negative or reversed", t.Name, t.Begin, t.End)
	}
	if len(t.Shape) > maxAxes {
		return fault.Invalidf("tensor %.200q: %d axes are over the limit of %d", t.Name, len(t.Shape), maxAxes)
	}
	total, known := typeBits[t.Type]
	for _, size := range t.Shape {
		var overflow uint64
		overflow, total = bits.Mul64(total, uint64(size))
		if size < 0 || overflow != 0 || total > math.MaxInt64 {
			return fault.Invalidf("tensor %.200q: shape %v is negative or too large", t.Name, t.Shape)
		}
	}
	if known && (total%8 != 0 || int64(total/8) != t.End-t.Begin) {
		return fault.Invalidf("tensor %.200q: shape %v of %s does not match the %d bytes between its offsets",
			t.Name, t.Shape, t.Type, t.End-t.Begin)
	}
	return nil
}

// checkLayout requires the tensors to cover the data exactly, as the format does.
func (h *Header) checkLayout(dataSize int64) error {
	slices.SortStableFunc(h.Tensors, func(a, b Tensor) int {
		return cmp.Or(cmp.Compare(a.Begin, b.Begin), cmp.Compare(a.End, b.End))
	})
	var previous Tensor
	for _, t := range h.Tensors {
		switch {
		case t.Begin < previous.End:
			return fault.Invalidf("the offsets of tensors %.200q and %.200q overlap", previous.Name, t.Name)
		case t.Begin > previous.End:
			return fault.Invalidf("the offsets leave a gap of %d bytes before tensor %.200q, as a duplicate name would",
				t.Begin-previous.End, t.Name)
		case t.End > dataSize:
			return fault.Invalidf("the file is truncated: tensor %.200q ends at byte %d of the data, and there are %d",
				t.Name, t.End, dataSize)
		}
		previous = t
	}
	if extra := dataSize - previous.End; extra > 0 {
		return fault.Invalidf("%d trailing bytes belong to no tensor, or to one with a duplicate name", extra)
	}
	return nil
}

// Retype gives some tensors wider types, by name. It then lays the data out anew with the
// widest types first, as the format's own writer does, so that every tensor stays aligned.
func (h *Header) Retype(types map[string]string) {
	if len(types) == 0 {
		return
	}
	for i := range h.Tensors {
		if t := &h.Tensors[i]; types[t.Name] != "" {
			t.End = t.Begin + (t.End-t.Begin)*int64(typeBits[types[t.Name]]/typeBits[t.Type])
			t.Type = types[t.Name]
		}
	}
	slices.SortStableFunc(h.Tensors, func(a, b Tensor) int { return cmp.Compare(typeBits[b.Type], typeBits[a.Type]) })
	var end int64
	for i := range h.Tensors {
		t := &h.Tensors[i]
		t.Begin, t.End = end, end+t.End-t.Begin
		end = t.End
		t.entry, _ = json.Marshal(map[string]any{
			"dtype":        t.Type,
			"shape":        t.Shape,
			"data_offsets": []int64{t.Begin, t.End},
		}) // cannot fail
	}
}

// Encode returns the header with its length in front, padded so that the data is aligned.
func (h *Header) Encode() ([]byte, error) {
	var b bytes.Buffer
	b.WriteString("12345678{") // room for the length
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false)
	put := func(value any, then byte) {
		_ = encoder.Encode(value) // strings and validated JSON cannot fail
		b.Bytes()[b.Len()-1] = then
	}
	put(metadataKey, ':')
	put(h.Metadata, ',')
	for _, t := range h.Tensors {
		put(t.Name, ':')
		put(t.entry, ',')
	}
	b.Bytes()[b.Len()-1] = '}'
	b.Write(bytes.Repeat([]byte{' '}, -b.Len()&7))
	if b.Len()-8 > maxHeader {
		return nil, fault.Invalidf("the header would grow past the format's limit of %d bytes", maxHeader)
	}
	binary.LittleEndian.PutUint64(b.Bytes(), uint64(b.Len()-8))
	return b.Bytes(), nil
}
