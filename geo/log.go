package geo

import (
	"context"
	"iter"

	"github.com/acazoo/acazoo/table"
)

// Entry is one of an append-only log.
type Entry struct {
	Value []byte
	// Site is where it was appended.
	Site string
	// Position counts from 1, and is the same at every site. It is zero while the entry is not settled.
	Position uint64
}

// Append adds an entry of up to 1 MiB to a log, and returns once this site has it.
func (s *Site) Append(ctx context.Context, log string, value []byte) error {
	return s.logs.Append(ctx, log, "", value)
}

// AppendOnce is Append, unless this site has had an entry with the same id for the log within a
// week. So it can be called again after client.ErrUnknownOutcome, or after a crash.
func (s *Site) AppendOnce(ctx context.Context, log, id string, value []byte) error {
	if id == "" {
		return table.Invalidf("the id is empty")
	}
	return s.logs.Append(ctx, log, id, value)
}

// Entries yields a log's settled entries after a position, and then this site's own that are not
// yet. It asks no other site. Entries of other sites may later come in before those, which come
// again when they are settled, but no two ever swap places.
func (s *Site) Entries(ctx context.Context, log string, after uint64) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		for entry, err := range s.logs.Entries(ctx, log, after) {
			if !yield(Entry(entry), err) {
				return
			}
		}
	}
}
