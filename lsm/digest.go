package lsm

import (
	"context"
	"encoding/binary"

	"github.com/cespare/xxhash/v2"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/internal/row"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// Digest sums up a table, an index, or with the ID zero, the records. Stores that
// have applied the same updates have the same digests.
type Digest struct {
	ID table.ID
	// Items counts cells and tombstones, or entries, or records.
	Items uint64
	Hash  uint64
}

// Digests reads all of the state, and returns a digest for each part of it that is
// not empty. It leaves out the records that includes refuses, and the rows, with their
// index entries, that owns does.
func (p *Pinned) Digests(ctx context.Context, includes func(record []byte) bool, owns func(ring.Token) bool) ([]Digest, error) {
	var d digester
	counts := func(head []byte) bool {
		token, err := keys.Token(p.partitioner, head)
		return err != nil || owns(token)
	}
	lower, upper := keys.Records(nil)
	err := p.eachKey(ctx, lower, upper, func(key, value []byte) {
		if includes(keys.Record(key)) {
			d.add(0, key, value)
		}
	})
	if err == nil {
		err = p.eachPiece(ctx, func(head, piece []byte) {
			if counts(head) {
				d.add(keys.ID(head), head, piece)
			}
		})
	}
	if lower, upper = keys.AllEntries(); err == nil {
		err = p.eachKey(ctx, lower, upper, func(key, _ []byte) {
			if _, head, err := keys.SplitEntry(nil, 0, key); err != nil || counts(head) {
				d.add(keys.ID(key), key, nil)
			}
		})
	}
	return d.digests, err
}

func (p *Pinned) eachKey(ctx context.Context, lower, upper []byte, visit func(key, value []byte)) error {
	view := p.loader.view
	view.SetBounds(lower, upper)
	for valid := view.First(); valid; valid = view.Next() {
		value, err := view.ValueAndErr()
		if err != nil {
			return err
		}
		if visit(view.Key(), value); ctx.Err() != nil {
			return ctx.Err()
		}
	}
	return view.Error()
}

func (p *Pinned) eachPiece(ctx context.Context, visit func(head, piece []byte)) error {
	l := &p.loader
	l.view.SetBounds(keys.AllRows())
	return l.eachRow(func() (more bool, err error) {
		var spilled []row.Range
		if l.row.Head.Spill.HasRanges {
			spilled, err = l.annex.overlapping(row.Range{})
		}
		if err == nil {
			err = l.row.Canonical(spilled, func(piece []byte) { visit(l.head, piece) })
		}
		if err == nil {
			err = ctx.Err()
		}
		return true, err
	})
}

// digester chains the items of one ID after another.
type digester struct {
	digests []Digest
	hash    xxhash.Digest
}

func (d *digester) add(id table.ID, key, content []byte) {
	if n := len(d.digests); n == 0 || d.digests[n-1].ID != id {
		d.digests = append(d.digests, Digest{ID: id})
	}
	last := &d.digests[len(d.digests)-1]
	var length [binary.MaxVarintLen64]byte
	d.hash.ResetWithSeed(last.Hash)
	for _, part := range [...][]byte{binary.AppendUvarint(length[:0], uint64(len(key))), key, content} {
		_, _ = d.hash.Write(part) // it never fails
	}
	last.Items, last.Hash = last.Items+1, d.hash.Sum64()
}
