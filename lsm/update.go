package lsm

import (
	"sync"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/internal/row"
	"github.com/acazoo/acazoo/internal/update"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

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
			dst = update.Append(dst, update.Merge, b.head, delta)
			b.terms = appendTerms(b.terms, def, b.deltas.Cells())
		}
	}
	if len(m.Deletes) > 0 {
		dst = update.Append(dst, update.Deletes, b.head, update.AppendDeletes(nil, m.Deletes))
	}
	if len(b.terms) > 0 {
		dst = update.Append(dst, update.Index, b.head, b.terms)
	}
	if len(dst)-start <= row.MaxReusedBytes {
		updateBuilders.Put(b)
	}
	return dst
}
