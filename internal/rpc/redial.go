package rpc

import (
	"context"
	"fmt"
	"net"
	"sync/atomic"

	"github.com/apache/thrift/lib/go/thrift"
)

// Redialer is a Conn that is made when a call needs it, and again after it has
// broken. It never repeats a call.
type Redialer struct {
	dial func(context.Context) (*Conn, error)

	conn   atomic.Pointer[Conn]
	closed atomic.Bool
	// dialing is a lock that a caller can stop waiting for.
	dialing chan struct{}
}

// NewRedialer takes the way to connect, whose errors must match ErrNotSent.
func NewRedialer(dial func(context.Context) (*Conn, error)) *Redialer {
	return &Redialer{dial: dial, dialing: make(chan struct{}, 1)}
}

// Call is as Conn.Call.
func (r *Redialer) Call(ctx context.Context, method string, args, result thrift.TStruct) (thrift.ResponseMeta, error) {
	conn := r.conn.Load()
	if conn == nil || conn.Broken() {
		var err error
		if conn, err = r.redial(ctx); err != nil {
			return thrift.ResponseMeta{}, err
		}
	}
	return conn.Call(ctx, method, args, result)
}

func (r *Redialer) redial(ctx context.Context) (*Conn, error) {
	select {
	case r.dialing <- struct{}{}:
		defer func() { <-r.dialing }()
	case <-ctx.Done():
		return nil, fmt.Errorf("%w: %w", ErrNotSent, ctx.Err())
	}
	if r.closed.Load() {
		return nil, fmt.Errorf("%w: %w", ErrNotSent, net.ErrClosed)
	}
	if conn := r.conn.Load(); conn != nil && !conn.Broken() {
		return conn, nil
	}
	conn, err := r.dial(ctx)
	if err != nil {
		return nil, err
	}
	if r.conn.Store(conn); r.closed.Load() {
		r.Close()
	}
	return conn, nil
}

// Close fails the calls in progress and all later ones.
func (r *Redialer) Close() {
	r.closed.Store(true)
	if conn := r.conn.Load(); conn != nil {
		_ = conn.Close()
	}
}
