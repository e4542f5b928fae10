package lsm

import (
	"io"
	"slices"
	"sync"

	"github.com/cockroachdb/pebble/v2"

	"github.com/acazoo/acazoo/internal/row"
)

// newMerger returns how Pebble merges the deltas written to a row's head. It
// tells notice of each head that needs a fold.
func newMerger(notice func(head []byte)) *pebble.Merger {
	return &pebble.Merger{
		Name: "acazoo.row.v1",
		Merge: func(head, value []byte) (pebble.ValueMerger, error) {
			m := headMerges.Get().(*headMerge)
			m.head, m.notice = append(m.head[:0], head...), notice
			m.add(value)
			return m, nil
		},
	}
}

var headMerges = sync.Pool{New: func() any { return new(headMerge) }}

// headMerge gathers the operands of one key and merges them all at the end.
type headMerge struct {
	head        []byte
	notice      func(head []byte)
	operands    [][]byte // copies in buf, or in what it outgrew
	newestFirst bool
	buf         []byte
	rows        row.Merger
	result      []byte
}

func (m *headMerge) add(value []byte) {
	start := len(m.buf)
	m.buf = append(m.buf, value...)
	m.operands = append(m.operands, m.buf[start:])
}

func (m *headMerge) MergeNewer(value []byte) error {
	m.add(value)
	return nil
}

// MergeOlder relies on Pebble keeping to one direction within a merge.
func (m *headMerge) MergeOlder(value []byte) error {
	m.newestFirst = true
	m.add(value)
	return nil
}

func (m *headMerge) Finish(includesBase bool) ([]byte, io.Closer, error) {
	if len(m.operands) == 1 {
		return m.operands[0], m, nil
	}
	if m.newestFirst {
		slices.Reverse(m.operands)
	}
	m.rows.Reset()
	for _, operand := range m.operands {
		if err := m.rows.Add(operand); err != nil {
			return nil, nil, err
		}
	}
	m.result = m.rows.Merge(includesBase).Append(m.result[:0])
	if len(m.result) > defaultFoldPolicy.spillBytes || len(m.operands) > overgrownDeltas {
		m.notice(m.head)
	}
	return m.result, m, nil
}

// Close is called when Pebble has done with the result.
func (m *headMerge) Close() error {
	if len(m.buf) <= row.MaxReusedBytes {
		m.operands, m.buf, m.newestFirst = m.operands[:0], m.buf[:0], false
		headMerges.Put(m)
	}
	return nil
}
