package zab

import (
	"context"
	"net"
	"time"
)

// patientConn fails a read or a write that makes no progress for a while,
// however long the whole takes.
type patientConn struct {
	net.Conn
	patience time.Duration
}

func (c patientConn) Read(p []byte) (int, error) {
	if err := c.SetReadDeadline(time.Now().Add(c.patience)); err != nil {
		return 0, err
	}
	return c.Conn.Read(p)
}

func (c patientConn) Write(p []byte) (written int, err error) {
	const stride = 256 << 10
	for written < len(p) && err == nil {
		if err = c.SetWriteDeadline(time.Now().Add(c.patience)); err == nil {
			var n int
			n, err = c.Conn.Write(p[written:min(written+stride, len(p))])
			written += n
		}
	}
	return written, err
}

// closeWith closes conn when ctx ends, or at the latest when the returned
// function is called.
func closeWith(ctx context.Context, conn net.Conn) func() {
	hangUp := func() { _ = conn.Close() }
	cancel := context.AfterFunc(ctx, hangUp)
	return func() {
		cancel()
		hangUp()
	}
}
