package zab

import (
	"context"
	"errors"

	"github.com/acazoo/acazoo/zab/internal/core"
	"github.com/acazoo/acazoo/zab/internal/wal"
)

// ErrTrimmed means that the log no longer has an entry, or has another in its place.
var ErrTrimmed = core.ErrTrimmed

// Reread returns about 512 KiB of the applied entries that follow one, or none if
// there are none yet. The caller must not change them.
func (n *Node) Reread(ctx context.Context, after Zxid) ([]Entry, error) {
	type result struct {
		entries []Entry
		err     error
	}
	read := make(chan result, 1)
	n.step(func() { n.member.Reread(after, func(entries []Entry, err error) { read <- result{entries, err} }) })
	select {
	case r := <-read:
		return r.entries, r.err
	case <-n.ctx.Done():
		return nil, context.Cause(n.ctx)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// Advance returns a channel that is closed once this member has applied anything more.
func (n *Node) Advance() <-chan struct{} {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.advanced == nil {
		n.advanced, n.advancedFrom = make(chan struct{}), n.member.Progress().Applied
	}
	return n.advanced
}

// ReadLog checks every record of the log in a folder that no Node is using, and then
// visits its entries. The last may be uncommitted. It changes nothing.
func ReadLog(dir string, visit func(Entry) error) error {
	log, err := wal.Inspect(dir)
	if err != nil {
		return err
	}
	stored := log.Stored()
	last := append([]Zxid{stored.Base}, stored.Ends...)[len(stored.Ends)].Counter
	for next := stored.Base.Counter + 1; next <= last && err == nil; {
		var entries []Entry
		entries, err = log.Read(next, last, batchBytes)
		for i := 0; i < len(entries) && err == nil; i++ {
			err, next = visit(entries[i]), next+1
		}
	}
	return errors.Join(err, log.Close())
}
