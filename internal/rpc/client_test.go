package rpc

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/sync/errgroup"
)

func wantErrors(t *testing.T, err error, targets ...error) {
	t.Helper()
	for _, target := range targets {
		if !errors.Is(err, target) {
			t.Fatalf("got %v, want %v", err, target)
		}
	}
}

func wantMaybeSent(t *testing.T, err error) {
	t.Helper()
	if err == nil || errors.Is(err, ErrNotSent) || errors.Is(err, ErrTooLarge) {
		t.Fatalf("got %v, want a failure with an unknown outcome", err)
	}
}

func TestConcurrentCallsGetTheirOwnReplies(t *testing.T) {
	inBothModes(t, func(t *testing.T, options ServerOptions) {
		conn := start(t, options).dial()
		var callers errgroup.Group
		for caller := range 32 {
			callers.Go(func() error {
				for call := range 50 {
					// Some calls give up about when their reply arrives.
					ctx, cancel := context.WithTimeout(t.Context(), time.Duration(call)*100*time.Microsecond)
					err := echo(ctx, conn, fmt.Sprint("hasty ", caller, call))
					cancel()
					if err != nil && !errors.Is(err, context.DeadlineExceeded) {
						return err
					}
					if err := echo(t.Context(), conn, strings.Repeat(fmt.Sprint(caller, call), call*call)); err != nil {
						return err
					}
				}
				return nil
			})
		}
		must(t, callers.Wait())
	})
}

func TestCancellingACallKeepsTheConnection(t *testing.T) {
	f := start(t, ServerOptions{})
	conn := f.dial()
	ctx, cancel := context.WithCancel(t.Context())
	call := echoInBackground(ctx, conn, "hold")
	await(t, f.held)
	cancel()
	err := await(t, call)
	wantErrors(t, err, context.Canceled)
	wantMaybeSent(t, err)

	wantErrors(t, echo(ctx, conn, "too late"), context.Canceled, ErrNotSent)
	close(f.release)
	must(t, echo(t.Context(), conn, "after the abandoned reply"))
}

func TestFrameLimitIsExact(t *testing.T) {
	const text = "just fits"
	conn := start(t, ServerOptions{MaxFrameBytes: len(echoFrame(1, text)) - lengthBytes}).dial()
	wantErrors(t, echo(t.Context(), conn, text+"!"), ErrTooLarge, ErrNotSent)
	must(t, echo(t.Context(), conn, text))
}

func TestOversizedReplyBreaksTheConnection(t *testing.T) {
	conn, err := Dialer(nil).Open(t.Context(), start(t, ServerOptions{}).address, 1024, nil)
	must(t, err)
	wantMaybeSent(t, echo(t.Context(), conn, "inflate"))
	if !conn.Broken() {
		t.Error("the connection is not broken")
	}
	must(t, conn.Close())
}

func TestCloseFailsCalls(t *testing.T) {
	f := start(t, ServerOptions{Pipelined: true})
	conn := f.dial()
	call := echoInBackground(t.Context(), conn, "hold")
	await(t, f.held)
	if conn.Broken() {
		t.Error("the connection is broken before Close")
	}
	must(t, conn.Close())
	wantMaybeSent(t, await(t, call))
	wantErrors(t, echo(t.Context(), conn, "closed"), ErrNotSent)
}

func TestIdleConnectionNoticesAHangUp(t *testing.T) {
	f := start(t, ServerOptions{})
	conn := f.dial()
	must(t, f.server.Close())
	eventually(t, conn.Broken)
}

func TestFailedDialSentNothing(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := Dialer(nil).Open(ctx, start(t, ServerOptions{}).address, 0, nil)
	wantErrors(t, err, ErrNotSent, context.Canceled)
}

func TestServerThatNeverReads(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, _ := net.Pipe()
		conn := newConn(newSocket(near, DefaultMaxFrameBytes, stallTimeout))
		call := func(ctx context.Context, text string) <-chan error {
			defer synctest.Wait()
			return echoInBackground(ctx, conn, text)
		}
		ctx, cancel := context.WithCancel(t.Context())
		beingWritten := call(t.Context(), "a")
		queued := call(t.Context(), strings.Repeat("b", outboxBytes))
		waitingForRoom := call(t.Context(), "c")
		impatient := call(ctx, "d")

		cancel()
		wantErrors(t, <-impatient, ErrNotSent, context.Canceled)
		wantMaybeSent(t, <-beingWritten) // once the write has timed out
		wantErrors(t, <-queued, ErrNotSent)
		wantErrors(t, <-waitingForRoom, ErrNotSent)
		must(t, conn.Close())
	})
}

func TestQueuedRequestsShareOneWrite(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe() // each Read returns what one Write wrote
		conn := newConn(newSocket(near, DefaultMaxFrameBytes, stallTimeout))
		for range 10 {
			echoInBackground(t.Context(), conn, "a")
			synctest.Wait()
		}
		for _, frames := range []int{1, 9} {
			n, err := far.Read(make([]byte, 4096))
			if want := frames * len(echoFrame(1, "a")); n != want {
				t.Errorf("read %d bytes and %v, want %d", n, err, want)
			}
		}
		must(t, conn.Close())
	})
}
