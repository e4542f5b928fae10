package stream

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"
)

type files map[string]string

var (
	sampleHeader = Header{Version: 1, Partitioner: "ordered", Epoch: 2, Counter: 3}
	sampleFiles  = files{"000004.sst": "table", "MANIFEST-000001": "manifest", "marker.format-version.000001.021": ""}
)

func (f files) send(t testing.TB, h Header, names ...string) []byte {
	t.Helper()
	if names == nil {
		names = slices.Sorted(maps.Keys(f))
	}
	var sent bytes.Buffer
	_, err := Write(&sent, h, names, func(name string) (io.ReadCloser, int64, error) {
		return io.NopCloser(strings.NewReader(f[name])), int64(len(f[name])), nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return sent.Bytes()
}

// file adds itself to a set when it is closed.
type file struct {
	bytes.Buffer
	name string
	set  files
}

func (f *file) Close() error {
	f.set[f.name] = f.String()
	return nil
}

func receive(r io.Reader) (Header, files, error) {
	in, err := NewReader(r, sampleHeader.Version)
	if err != nil {
		return Header{}, nil, err
	}
	got := files{}
	return in.Header, got, in.ReadFiles(func(name string) (io.WriteCloser, error) { return &file{name: name, set: got}, nil })
}

func TestFilesAroundTheChunkSizeArriveWhole(t *testing.T) {
	want := files{"1.sst": "", "2.sst": strings.Repeat("a", chunkSize), "3.sst": strings.Repeat("abc", chunkSize)[1:]}
	source := bytes.NewReader(append(want.send(t, sampleHeader), 0))
	header, got, err := receive(source)
	if err != nil || header != sampleHeader || !maps.Equal(got, want) || source.Len() != 1 {
		t.Errorf("got %+v and %d files with %d bytes unread, error %v", header, len(got), source.Len(), err)
	}
}

func TestDamageToAnyByteIsFoundWithinTheStream(t *testing.T) {
	sent := sampleFiles.send(t, sampleHeader)
	for at := range sent {
		if _, _, err := receive(bytes.NewReader(sent[:at])); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("cut at %d: got %v", at, err)
		}
		damaged := append(bytes.Clone(sent), 0)
		damaged[at] ^= 0x40
		source := bytes.NewReader(damaged)
		if _, _, err := receive(source); !errors.Is(err, ErrDamaged) || source.Len() == 0 {
			t.Errorf("damage at %d: got %v with %d bytes unread", at, err, source.Len())
		}
	}
}

func TestUnexpectedNamesAreRefused(t *testing.T) {
	for _, names := range [][]string{{""}, {".."}, {"../1.sst"}, {"a/1.sst"}, {"1.sst\x00a"}, {"1.sst\n"}, {"LOCK"}, {"1.sst", "1.sst"}} {
		if _, _, err := receive(bytes.NewReader(files{}.send(t, sampleHeader, names...))); !errors.Is(err, ErrDamaged) {
			t.Errorf("%q: got %v, want ErrDamaged", names, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(sampleFiles.send(f, sampleHeader))
	f.Fuzz(func(t *testing.T, data []byte) {
		source := bytes.NewReader(data)
		if header, got, err := receive(source); err == nil && len(got.send(t, header)) != len(data)-source.Len() {
			t.Errorf("accepted %+v and %q, which a writer sends otherwise", header, got)
		}
	})
}
