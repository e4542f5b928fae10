package zab

import (
	"context"

	"github.com/acazoo/acazoo/zab/internal/core"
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
