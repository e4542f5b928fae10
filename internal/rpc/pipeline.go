package rpc

import (
	"context"
	"errors"
	"sync"

	"golang.org/x/sync/semaphore"
)

// Limits on the running requests of one pipelined connection. Beyond them the
// server stops reading, which slows the client down.
const (
	maxRunningRequests = 1024
	maxRunningBytes    = 64 << 20
)

var errStalled = errors.New("the connection is at its limit of running requests, and they do not finish")

// pipeline runs the requests of one connection concurrently.
type pipeline struct {
	*serverConn
	end     context.CancelCauseFunc // ends the connection
	budget  *semaphore.Weighted
	handOff chan []byte // unbuffered, so a send succeeds only if a worker is idle
	replies *outbox
	workers sync.WaitGroup
}

// servePipelined returns once ctx has ended and all handlers have returned.
func (c *serverConn) servePipelined(ctx context.Context, end context.CancelCauseFunc) {
	p := &pipeline{
		serverConn: c,
		end:        end,
		budget:     semaphore.NewWeighted(maxRunningBytes),
		handOff:    make(chan []byte),
		replies:    newOutbox(),
	}
	p.workers.Go(func() { end(p.replies.drain(c.socket)) })
	end(p.dispatch(ctx))
	close(p.handOff)
	p.replies.close()
	p.workers.Wait()
}

// dispatch gives each request to an idle worker or a new one, and returns why
// it stopped.
func (p *pipeline) dispatch(ctx context.Context) error {
	for ctx.Err() == nil {
		request, err := p.socket.readFrame()
		if err != nil {
			return err
		}
		if err := p.reserve(ctx, weight(request)); err != nil {
			return err
		}
		select {
		case p.handOff <- request:
		default:
			p.workers.Go(func() { p.work(ctx, request) })
		}
	}
	return ctx.Err()
}

// weight is a request's share of the budget. Its floor lets one budget limit
// the count as well as the bytes; its ceiling lets any frame run, if alone.
func weight(request []byte) int64 {
	return int64(min(max(len(request), maxRunningBytes/maxRunningRequests), maxRunningBytes))
}

// reserve waits for room in the budget, but not for ever: while nothing reads
// from the socket, nothing would notice that the client has gone.
func (p *pipeline) reserve(ctx context.Context, weight int64) error {
	if p.budget.TryAcquire(weight) {
		return nil
	}
	ctx, cancel := context.WithTimeoutCause(ctx, p.socket.stallTimeout, errStalled)
	defer cancel()
	if p.budget.Acquire(ctx, weight) != nil {
		return context.Cause(ctx)
	}
	return nil
}

// work answers request and those handed to it later. A worker lives as long as
// its connection, because a new goroutine would have to grow its stack again.
func (p *pipeline) work(ctx context.Context, request []byte) {
	send := func(frame []byte) error {
		_, err := p.replies.put(ctx, frame)
		return err
	}
	for open := true; open; request, open = <-p.handOff {
		if err := p.answer(ctx, request, send); err != nil {
			p.end(err)
		}
		p.budget.Release(weight(request))
	}
}
