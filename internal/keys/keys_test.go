package keys

import (
	"bytes"
	"crypto/sha256"
	"slices"
	"testing"

	"github.com/acazoo/acazoo/ring"
)

func TestRowsAndTheirAnnexesAscend(t *testing.T) {
	lower, upper := Table(1)
	all := [][]byte{Position(), AppendRecord(nil, nil), AppendRecord(nil, []byte{0xff}), lower}
	for _, rowKey := range []string{"\x00", "\x00\x00", "\x00\x01", "\x00\xff", "\x01", "a", "a\x00", "a\x00\x01\x01", "\xff"} {
		head := AppendHead(nil, ring.Ordered, 1, []byte(rowKey))
		all = append(all, head,
			AppendCell(nil, head, []byte{0}), AppendCell(nil, head, []byte{0xff}),
			AppendRanges(nil, head), AppendRange(nil, head, []byte{0xff}), AppendRangeAfter(nil, head, []byte{0xff}),
			AppendRange(nil, head, nil), AppendRowEnd(nil, head))
	}
	all = append(all, upper)
	for i := 1; i < len(all); i++ {
		if bytes.Compare(all[i-1], all[i]) >= 0 {
			t.Errorf("%x does not sort before %x", all[i-1], all[i])
		}
	}
}

func TestOnlyLongHeadsDetachTheirAnnex(t *testing.T) {
	head := AppendHead(nil, ring.Ordered, 1, bytes.Repeat([]byte("k"), 121))
	if got := AppendAnnex(nil, head); !bytes.Equal(got, head) {
		t.Errorf("a head of %d bytes has prefix %x", len(head), got)
	}
	head = AppendHead(nil, ring.Ordered, 1, bytes.Repeat([]byte("k"), 122))
	sum := sha256.Sum256(head)
	want := slices.Concat([]byte{4, 0, 0, 0, 1}, bytes.Repeat([]byte("k"), 27), sum[:])
	if got := AppendAnnex(nil, head); !bytes.Equal(got, want) {
		t.Errorf("a head of %d bytes has prefix %x, want %x", len(head), got, want)
	}
}

func TestNoRowLiesAfterTheHighestToken(t *testing.T) {
	highest := ring.Token(bytes.Repeat([]byte{0xff}, TokenSize))
	if lower, upper := Rows(ring.XXHash, 1, ring.Range{Start: highest}, nil); !slices.Equal(lower, upper) {
		t.Errorf("got bounds %x and %x", lower, upper)
	}
}

func FuzzRowKey(f *testing.F) {
	f.Add(AppendHead(nil, ring.Ordered, 0, []byte("a\x00b")))
	f.Add([]byte("\x03\x00\x00\x00\x00a\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if key, err := AppendRowKey(nil, ring.Ordered, data); err == nil {
			if head := AppendHead(nil, ring.Ordered, 0, key); !bytes.Equal(head[tablePrefixSize:], data[tablePrefixSize:]) {
				t.Errorf("heads %x and %x both hold %x", data, head, key)
			}
		}
		key := append([]byte("k"), data...)
		if got, err := AppendRowKey(nil, ring.XXHash, AppendHead(nil, ring.XXHash, 1, key)); err != nil || !bytes.Equal(got, key) {
			t.Errorf("key %x came back as %x, error %v", key, got, err)
		}
	})
}
