package lsm

import (
	"encoding/binary"
	"errors"
	"sync"

	"github.com/acazoo/acazoo/lsm/internal/keys"
	"github.com/acazoo/acazoo/lsm/internal/row"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// An update is one of these kinds, and then a head's key and a body, each after
// its length.
const (
	updateMerge   = 0x01 // merges a delta into the head
	updateIndex   = 0x02 // adds the row to indexes, under a run of terms
	updateSweep   = 0x03 // applies a row.Sweep
	updateUnindex = 0x04 // removes a staleEntry
)

var errMalformedUpdate = errors.New("malformed update")

type updateBuilder struct {
	deltas row.Builder
	head   []byte
	terms  []byte
}

var updateBuilders = sync.Pool{New: func() any { return new(updateBuilder) }}

// AppendUpdate appends the form in which a mutation goes into the replicated
// log, to be given to [Batch.Apply] with its commit stamp. Updates delimit
// themselves, so several may follow each other. An empty mutation appends nothing.
//
// The mutation must have passed def.CheckMutation. The table's default TTL and
// its indexes are taken now, so that applying needs no schema.
func AppendUpdate(dst []byte, p ring.Partitioner, def *table.Def, m *table.Mutation) []byte {
	b := updateBuilders.Get().(*updateBuilder)
	start := len(dst)
	b.head = keys.AppendHead(b.head[:0], p, def.ID, m.Key)
	b.terms = b.terms[:0]
	for _, timed := range [...]bool{true, false} {
		if delta := b.deltas.Delta(def, m, timed); len(delta) > 0 {
			dst = appendUpdate(dst, updateMerge, b.head, delta)
			b.terms = appendTerms(b.terms, def, b.deltas.Cells())
		}
	}
	if len(b.terms) > 0 {
		dst = appendUpdate(dst, updateIndex, b.head, b.terms)
	}
	if len(dst)-start <= row.MaxReusedBytes {
		updateBuilders.Put(b)
	}
	return dst
}

func appendUpdate(dst []byte, kind byte, head, body []byte) []byte {
	return appendField(appendField(append(dst, kind), head), body)
}

func eachUpdate(updates []byte, visit func(kind byte, head, body []byte) error) error {
	for len(updates) > 0 {
		head, rest := cutField(updates[1:])
		body, rest := cutField(rest)
		if len(head) == 0 || len(body) == 0 {
			return errMalformedUpdate
		}
		if err := visit(updates[0], head, body); err != nil {
			return err
		}
		updates = rest
	}
	return nil
}

func appendField(dst, field []byte) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(field))), field...)
}

// cutField is the inverse of appendField. It returns a nil field if b is cut short.
func cutField(b []byte) (field, rest []byte) {
	size, n := binary.Uvarint(b)
	if n <= 0 || size > uint64(len(b)-n) {
		return nil, nil
	}
	return b[n:][:size], b[n:][size:]
}
