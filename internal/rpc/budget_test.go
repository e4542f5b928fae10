package rpc

import (
	"bytes"
	"encoding/binary"
	"strings"
	"sync"
	"testing"
	"time"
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

func TestStrangerMayNeitherSendMuchNorStay(t *testing.T) {
	inBothModes(t, func(t *testing.T, options ServerOptions) {
		options.NeedsLogin = true
		f := start(t, options)
		large, stranger, user := strings.Repeat("x", readBufferBytes), f.dial(), f.dial()
		if must(t, echo(t.Context(), stranger, "small")); echo(t.Context(), stranger, large) == nil {
			t.Error("a large request was served")
		}
		must(t, echo(t.Context(), user, "login"))
		must(t, echo(t.Context(), user, large))
		wantDropped(t, startOn(t, listen(t), options, 10*time.Millisecond).dialRaw())
	})
}

func TestHandlersThatWaitForOthersLeaveRoomForThem(t *testing.T) {
	f := start(t, ServerOptions{Pipelined: true})
	conn, text := f.dial(), "hold without the request"+strings.Repeat("x", mediumRequestBytes/2)
	var clients sync.WaitGroup
	for range 4 * mediumBudgetBytes / mediumRequestBytes {
		clients.Go(func() { _ = echo(t.Context(), conn, text) })
		await(t, f.held)
	}
	close(f.release)
	clients.Wait()
	eventually(t, f.server.budgets.idle)
}
