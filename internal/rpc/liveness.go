package rpc

import (
	"context"
	"errors"
	"net"
	"sync/atomic"
	"time"

	"github.com/apache/thrift/lib/go/thrift"
)

const (
	probeInterval = time.Second
	// silentProbes is how many intervals of silence end a connection.
	silentProbes = 5
	// progressBytes is a write large enough that only a live peer makes room for it.
	progressBytes = 64 << 10
)

var errSilent = errors.New("the server has not answered for too long")

// activeConn notes every sign that the other end is there.
type activeConn struct {
	net.Conn
	active atomic.Bool
}

func (c *activeConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.active.Store(true)
	return n, err
}

func (c *activeConn) Write(p []byte) (written int, err error) {
	for err == nil && len(p)-written > 4*progressBytes {
		var n int
		n, err = c.Conn.Write(p[written : written+progressBytes])
		written += n
		c.active.Store(true)
	}
	if err != nil {
		return written, err
	}
	n, err := c.Conn.Write(p[written:])
	return written + n, err
}

// watch ends a connection that owes replies and has gone silent, as one does
// when a firewall forgets it: the kernel would go on trying for many minutes.
// A call may rightly take long, so it asks a question that any server answers
// at once, by naming no method.
func (c *Conn) watch(conn *activeConn, interval time.Duration) error {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for silent := 0; silent < silentProbes; {
		select {
		case <-c.ended:
			return net.ErrClosed
		case <-ticker.C:
		}
		if silent++; conn.active.Swap(false) || c.owed.Load() <= 0 {
			silent = 0
		} else if silent == 1 {
			ctx, cancel := context.WithTimeout(context.Background(), interval)
			_, _ = c.send(ctx, "", c.sequence.Add(1), nothing{}) // a full queue is silence too
			cancel()
		}
	}
	return errSilent
}

// nothing is the empty struct.
type nothing struct{}

func (nothing) Read(ctx context.Context, p thrift.TProtocol) error  { return p.Skip(ctx, thrift.STRUCT) }
func (nothing) Write(ctx context.Context, p thrift.TProtocol) error { return p.WriteFieldStop(ctx) }
