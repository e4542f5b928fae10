package native

import (
	"cmp"
	"context"
	"slices"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/acazoo/acazoo/internal/gen/acazoo"
	"github.com/acazoo/acazoo/table"
)

// BatchPart is mutations of an atomic batch that is already committed, so they
// can no longer be refused. All their timestamps are set.
type BatchPart struct {
	// ConfigVersion is the configuration under which they were checked.
	ConfigVersion uint64
	Mutations     []table.Mutation
	// Tables holds the ID that each mutation's table had then.
	Tables []table.ID
}

// Add appends a mutation.
func (p *BatchPart) Add(m table.Mutation, id table.ID) {
	p.Mutations, p.Tables = append(p.Mutations, m), append(p.Tables, id)
}

// Encode returns the stored form: the Thrift struct, in the binary protocol.
func (p *BatchPart) Encode() ([]byte, error) {
	return thrift.NewTSerializer().Write(context.Background(), toBatchPart(*p))
}

// DecodeBatchPart is the inverse of Encode. The result shares no memory with encoded.
func DecodeBatchPart(encoded []byte) (BatchPart, error) {
	var p acazoo.BatchPart
	if err := thrift.NewTDeserializer().Read(context.Background(), &p, encoded); err != nil {
		return BatchPart{}, err
	}
	return fromBatchPart(&p)
}

func toBatchPart(p BatchPart) *acazoo.BatchPart {
	return &acazoo.BatchPart{ConfigVersion: int64(p.ConfigVersion), Mutations: toList(p.Mutations, toMutation), TableIds: numbers[int64](p.Tables)}
}

func fromBatchPart(p *acazoo.BatchPart) (BatchPart, error) {
	if len(p.TableIds) != len(p.Mutations) {
		return BatchPart{}, table.Invalidf("%d mutations came with %d table ids", len(p.Mutations), len(p.TableIds))
	}
	return BatchPart{uint64(p.ConfigVersion), fromList(p.Mutations, fromMutation), numbers[table.ID](p.TableIds)}, nil
}

// Timed gives every part of m a timestamp, so that applying it twice is as once.
func Timed(m table.Mutation, now table.Timestamp) table.Mutation {
	m.Puts, m.Deletes = slices.Clone(m.Puts), slices.Clone(m.Deletes)
	for i := range m.Puts {
		m.Puts[i].Timestamp = cmp.Or(m.Puts[i].Timestamp, now)
	}
	for i := range m.Deletes {
		m.Deletes[i].Timestamp = cmp.Or(m.Deletes[i].Timestamp, now)
	}
	return m
}
