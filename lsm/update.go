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

// updateMerge starts an update that merges a delta into a head. The head's key
// and the delta follow, each after its length.
const updateMerge = 0x01

var errMalformedUpdate = errors.New("malformed update")

type updateBuilder struct {
	deltas row.Builder
	head   []byte
}

var updateBuilders = sync.Pool{New: func() any { return new(updateBuilder) }}

// AppendUpdate appends the form in which a mutation goes into the replicated
// log, to be given to [Batch.Apply] with its commit stamp. Updates delimit
// themselves, so several may follow each other. An empty mutation appends nothing.
//
// The mutation must have passed def.CheckMutation. The table's default TTL is
// taken now, so that applying needs no schema.
func AppendUpdate(dst []byte, p ring.Partitioner, def *table.Def, m *table.Mutation) []byte {
	b := updateBuilders.Get().(*updateBuilder)
	start := len(dst)
	b.head = keys.AppendHead(b.head[:0], p, def.ID, m.Key)
	for _, timed := range [...]bool{true, false} {
		if delta := b.deltas.Delta(def, m, timed); len(delta) > 0 {
			dst = appendField(appendField(append(dst, updateMerge), b.head), delta)
		}
	}
	if len(dst)-start <= row.MaxReusedBytes {
		updateBuilders.Put(b)
	}
	return dst
}

// eachUpdate calls visit with the head's key and the delta of every update.
func eachUpdate(updates []byte, visit func(head, delta []byte) error) error {
	for len(updates) > 0 {
		head, rest := cutField(updates[1:])
		delta, rest := cutField(rest)
		if updates[0] != updateMerge || len(head) == 0 || len(delta) == 0 {
			return errMalformedUpdate
		}
		if err := visit(head, delta); err != nil {
			return err
		}
		updates = rest
	}
	return nil
}

func appendField(dst, field []byte) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(field))), field...)
}

// cutField is the inverse of appendField. It returns nothing if b is cut short.
func cutField(b []byte) (field, rest []byte) {
	size, n := binary.Uvarint(b)
	if n <= 0 || size > uint64(len(b)-n) {
		return nil, nil
	}
	return b[n:][:size], b[n:][size:]
}
