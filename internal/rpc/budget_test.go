package rpc

import (
	"bytes"
	"encoding/binary"
	"strings"
	"sync"
	"testing"
)

func (b *budgets) idle() bool {
	for _, whole := range []claim{{b.small, smallBudgetBytes}, {b.medium, mediumBudgetBytes}, {b.large, largeBudgetBytes}, {b.replies, replyBudgetBytes}} {
		if !whole.budget.TryAcquire(whole.bytes) {
			return false
		}
		whole.release()
	}
	return len(b.builders) == 0
}

func TestStalledLargeFramesHoldUpNoSmallerOnesAndLeaveNoClaim(t *testing.T) {
	inBothModes(t, func(t *testing.T, options ServerOptions) {
		f := start(t, options)
		var stalled []*socket
		for range 4 {
			raw := f.dialRaw()
			must(t, raw.writeFrames(append(binary.BigEndian.AppendUint32(nil, 15<<20), bytes.Repeat([]byte("x"), readBufferBytes)...)))
			stalled = append(stalled, raw)
		}
		eventually(t, func() bool { return !f.server.budgets.idle() })
		var clients sync.WaitGroup
		for _, size := range []int{1, 100 << 10} {
			conn := f.dial()
			for range 2 * freeRequests {
				clients.Go(func() {
					if err := echo(t.Context(), conn, strings.Repeat("x", size)); err != nil {
						t.Error(err)
					}
				})
			}
		}
		clients.Wait()
		for _, raw := range stalled {
			must(t, raw.Close())
		}
		eventually(t, f.server.budgets.idle)
	})
}
