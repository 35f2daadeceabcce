package safetensors

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io/fs"
	"maps"
	"path/filepath"
	"strings"
	"testing"
)

func file(header string, dataSize int) []byte {
	return append(append(binary.LittleEndian.AppendUint64(nil, uint64(len(header))), header...),
		make([]byte, dataSize)...)
}

const entry = `{"dtype":"F32","shape":[1,2],"data_offsets":[0,8]}`

var goodFile = file(`{"b":{"dtype":"F4","shape":[2,2],"data_offsets":[8,10]},"__metadata__":null,"a":`+entry+
	`,"empty":{"dtype":"F16","shape":[0,3],"data_offsets":[8,8]},"<s>":{"dtype":"NEW","shape":[],"data_offsets":[10,13]}} `, 13)

func TestReadsRealHeaders(t *testing.T) {
	h, err := ReadHeader(bytes.NewReader(goodFile), int64(len(goodFile)))
	if err != nil {
		t.Fatal(err)
	}
	var names []string
	for _, tensor := range h.Tensors {
		names = append(names, tensor.Name)
	}
	got := strings.Join(names, " ")
	if got != "a empty b <s>" || h.Metadata != nil || h.Offset != int64(len(goodFile)-13) {
		t.Errorf("got %+v", h)
	}
}

var badFiles = map[string][]byte{
	"empty or truncated":      {1, 2},
	"header is too large":     {0, 0, 0, 0, 1, 0, 0, 0, '{'},
	"its header needs":        file(`{"a":`+entry+`}`, 8)[:20],
	"truncated: tensor":       file(`{"a":`+entry+`}`, 7),
	"trailing bytes":          file(`{"a":`+entry+`}`, 9),
	"overlap":                 file(`{"a":`+entry+`,"b":`+entry+`}`, 8),
	"a duplicate name":        file(`{"a":{"dtype":"F32","shape":[2],"data_offsets":[8,16]},"\u0061":`+entry+`}`, 16),
	"a gap":                   file(`{"a":{"dtype":"U8","shape":[1],"data_offsets":[1,2]}}`, 2),
	"reversed":                file(`{"a":{"dtype":"U8","shape":[1],"data_offsets":[2,1]}}`, 2),
	"does not match":          file(`{"a":{"dtype":"F32","shape":[3],"data_offsets":[0,8]}}`, 8),
	"of F8_E4M3FNUZ does":     file(`{"a":{"dtype":"F8_E4M3FNUZ","shape":[3],"data_offsets":[0,8]}}`, 8),
	"of F8_E5M2FNUZ does":     file(`{"a":{"dtype":"F8_E5M2FNUZ","shape":[3],"data_offsets":[0,8]}}`, 8),
	"negative or too large":   file(`{"a":{"dtype":"F32","shape":[4294967296,4294967296],"data_offsets":[0,0]}}`, 0),
	"whole numbers":           file(`{"a":{"dtype":"F32","shape":[null],"data_offsets":[0,0]}}`, 0),
	"is not a string":         file(`{"__metadata__":{"a":1}}`, 0),
	"not a valid JSON object": file(`[]`, 0),
	"not a valid JSON":        file(`{}{}`, 0),
	"header is not a valid":   file(`{"a":`+strings.Repeat("[", 20000), 0),
	"not UTF-8":               file("{\"\xff\":1}", 0),
}

func TestBadHeadersNameTheCause(t *testing.T) {
	for want, data := range badFiles {
		_, err := ReadHeader(bytes.NewReader(data), int64(len(data)))
		if !errors.Is(err, fs.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// Whatever is accepted must survive being written again.
func FuzzHeader(f *testing.F) {
	f.Add(goodFile[8:len(goodFile)-13], uint8(13))
	f.Add([]byte(`{"__metadata__":{"k":"v\n"}}`), uint8(0))
	for _, data := range badFiles {
		f.Add(data[min(8, len(data)):min(len(data), 200)], uint8(8))
	}
	f.Fuzz(func(t *testing.T, header []byte, dataSize uint8) {
		data := file(string(header), int(dataSize))
		h, err := ReadHeader(bytes.NewReader(data), int64(len(data)))
		if err != nil {
			return
		}
		encoded, err := h.Encode()
		if err != nil || len(encoded)%8 != 0 {
			t.Fatalf("%d bytes, error %v", len(encoded), err)
		}
		again, err := ReadHeader(bytes.NewReader(encoded), int64(len(encoded)+int(dataSize)))
		if err != nil || len(again.Tensors) != len(h.Tensors) || !maps.Equal(again.Metadata, h.Metadata) {
			t.Errorf("%q reads as %+v, %v", encoded, again, err)
		}
	})
}

func FuzzIndex(f *testing.F) {
	for _, path := range []string{"a.safetensors", "../a", "/etc/a", `..\\a`, "x/../../a", "./x/a"} {
		f.Add([]byte(`{"metadata":{},"weight_map":{"w":"` + path + `"}}`))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		shards, err := ParseIndex(data)
		if err != nil && !errors.Is(err, fs.ErrInvalid) {
			t.Errorf("not marked as bad input: %v", err)
		}
		for _, path := range shards {
			if joined := filepath.Join("/model", path); !strings.HasPrefix(filepath.ToSlash(joined)+"/", "/model/") {
				t.Errorf("%q leaves the folder", path)
			}
		}
	})
}
