package native

import (
	"context"
	"crypto/tls"
	"fmt"

	"github.com/acazoo/acazoo/internal/gen/acazoo"
	"github.com/acazoo/acazoo/internal/rpc"
)

// Credentials are how a caller connects. The zero value is plain TCP, without a login.
type Credentials struct {
	TLS            *tls.Config
	User, Password string
	// Dial, if set, takes the place of plain TCP.
	Dial rpc.Dialer
}

func (c Credentials) dial(ctx context.Context, address string) (*rpc.Conn, error) {
	if c.User != "" && c.TLS == nil {
		return nil, fmt.Errorf("%w: a password is never sent without TLS", rpc.ErrNotSent)
	}
	conn, err := c.Dial.Open(ctx, address, MaxFrameBytes, c.TLS)
	if err != nil || c.User == "" {
		return conn, err
	}
	if err := acazoo.NewAcazooClient(conn).Login(ctx, c.User, c.Password); err != nil {
		_ = conn.Close() // it never fails
		return nil, fmt.Errorf("%w: %w", rpc.ErrNotSent, fromException(err))
	}
	return conn, nil
}
