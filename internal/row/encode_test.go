package row

import (
	"bytes"
	"errors"
	"math"
	"testing"
)

var sample = Row{
	Spill:    Spill{Exists: true, HasRanges: true, MaxTimestamp: -3},
	Deleted:  true,
	Deletion: Clock{Timestamp: math.MinInt64, Stamp: 10},
	Ranges: []Range{
		{Span{End: []byte("b")}, Clock{Timestamp: 11, Stamp: 11}},
		{Span{Start: []byte("x")}, Clock{Timestamp: math.MaxInt64, Stamp: 9}},
	},
	Cells: []Cell{
		{Key: []byte("c"), Name: []byte("c"), Value: []byte("1"), Clock: Clock{Timestamp: 5, Stamp: 12}, TTL: 60},
		{Key: []byte("c"), Clock: Clock{Timestamp: 5, Stamp: 13}, Deleted: true},
		{Key: []byte("sn"), Split: 1, Super: []byte("S"), Name: []byte("N"), Clock: Clock{Timestamp: 13, Stamp: 13}},
	},
}

func TestDecodeRefusesRowsThatBreakTheInvariants(t *testing.T) {
	cell := func(key string, timestamp int64) Cell {
		return Cell{Key: []byte(key), Clock: Clock{Timestamp: timestamp}}
	}
	span := func(start, end string) Range { return Range{Span: Span{Start: []byte(start), End: []byte(end)}} }
	whole := sample.Append(nil)
	for name, encoded := range map[string][]byte{
		"no stamp":             whole[:StampSize-1],
		"cut entry":            whole[:len(whole)-1],
		"unknown kind":         append(AppendStamp(nil, 0), 6, 0, 0),
		"flag of another kind": append(AppendStamp(nil, 0), kindRowTombstone|flagTTL),
		"kinds out of order":   append(bytes.Clone(whole), kindRowTombstone),
		"split beyond the key": append(AppendStamp(nil, 0), kindValue|flagSuper, 2, 0, 0, 1, 'k'),
		"negative TTL":         (&Row{Cells: []Cell{{TTL: -1}}}).Append(nil),
		"cells out of order":   (&Row{Cells: []Cell{cell("b", 1), cell("a", 1)}}).Append(nil),
		"versions without tie": (&Row{Cells: []Cell{cell("a", 1), cell("a", 2)}}).Append(nil),
		"empty range":          (&Row{Ranges: []Range{span("b", "b")}}).Append(nil),
		"overlapping ranges":   (&Row{Ranges: []Range{span("a", "c"), span("b", "d")}}).Append(nil),
		"range after open one": (&Row{Ranges: []Range{span("a", ""), span("b", "d")}}).Append(nil),
	} {
		if err := new(Row).Decode(encoded); !errors.Is(err, ErrMalformed) {
			t.Errorf("%s: got %v, want ErrMalformed", name, err)
		}
	}
	if err := new(Row).Decode(whole); err != nil {
		t.Errorf("the whole row: %v", err)
	}
	if err := new(Row).DecodeDelta(whole[StampSize:], 10); !errors.Is(err, ErrMalformed) {
		t.Errorf("a delta that marks a spill: got %v, want ErrMalformed", err)
	}
}

// FuzzDecode checks that what decodes can be written again, alone and merged.
func FuzzDecode(f *testing.F) {
	f.Add(sample.Append(nil))
	f.Add(sample.Cells[2].AppendSpilled(nil))
	f.Add(sample.Ranges[1].AppendSpilled(nil))
	f.Fuzz(func(t *testing.T, data []byte) {
		var r Row
		if r.Decode(data) == nil {
			once := r.Append(nil)
			if err := r.Decode(once); err != nil || !bytes.Equal(r.Append(nil), once) {
				t.Fatalf("row %x changes when written again (error %v)", once, err)
			}
			var m Merger
			if err := errors.Join(m.Add(sample.Append(nil)), m.Add(data), r.Decode(m.Merge(true).Append(nil))); err != nil {
				t.Fatalf("merged row: %v", err)
			}
		}
		key := []byte("key")
		var c Cell
		if c.DecodeSpilled(key, data) == nil {
			if err := c.DecodeSpilled(key, c.AppendSpilled(nil)); err != nil {
				t.Fatalf("spilled cell: %v", err)
			}
		}
		var tombstone Range
		if tombstone.DecodeSpilled(key, data) == nil {
			if err := tombstone.DecodeSpilled(key, tombstone.AppendSpilled(nil)); err != nil {
				t.Fatalf("spilled range: %v", err)
			}
		}
	})
}
