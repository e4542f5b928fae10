package rpc

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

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
	running atomic.Int32
	handOff chan request // unbuffered, so a send succeeds only if a worker is idle
	replies *outbox
	workers sync.WaitGroup
}

// servePipelined returns once ctx has ended and all handlers have returned.
func (c *serverConn) servePipelined(ctx context.Context, end context.CancelCauseFunc) {
	p := &pipeline{
		serverConn: c,
		end:        end,
		budget:     semaphore.NewWeighted(maxRunningBytes),
		handOff:    make(chan request),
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
		request, err := p.readRequest()
		if err == nil {
			err = p.reserve(ctx, &request)
		}
		if err != nil {
			request.release()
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

// share is a request's share of the connection's budget. Its floor lets one budget
// limit the count as well as the bytes; its ceiling lets any frame run, if alone.
func (p *pipeline) share(r request) claim {
	return claim{p.budget, int64(min(max(len(r.frame), maxRunningBytes/maxRunningRequests), maxRunningBytes))}
}

// reserve waits for room in the connection's budget, and then in the server's.
func (p *pipeline) reserve(ctx context.Context, r *request) error {
	_, err := p.share(*r).acquire(ctx, p.socket.stallTimeout, errStalled)
	if p.running.Add(1) > freeRequests && err == nil && r.budget == nil {
		r.claim, err = p.budgets.forRequest(len(r.frame)).acquire(ctx, p.socket.stallTimeout, errNoRoom)
	}
	return err
}

// work answers a request and those handed to it later. A worker stays if it may,
// because a new goroutine would have to grow its stack again.
func (p *pipeline) work(ctx context.Context, r request) {
	ctx, own := p.budgets.newHoldings(ctx)
	send := func(frame []byte) error {
		if len(frame) > freeReplyBytes {
			// A copy in the outbox would outlast the reply's claim.
			return p.socket.writeFrames(frame)
		}
		_, err := p.replies.put(ctx, frame)
		return err
	}
	for more := true; more; r, more = p.awaitRequest() {
		if err := p.answer(ctx, own, r, send); err != nil {
			p.end(err)
		}
		p.running.Add(-1)
		p.share(r).release()
	}
}

func (p *pipeline) awaitRequest() (r request, ok bool) {
	defer p.budgets.idleWorkers.Add(-1)
	if p.budgets.idleWorkers.Add(1) <= maxIdleWorkers {
		r, ok = <-p.handOff
	}
	return r, ok
}
