package rpc

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"sync/atomic"
	"time"
)

const handshakeTimeout = 10 * time.Second

// Peer is the other end of a server's connection.
type Peer struct {
	Host string
	// Certified says that it has shown a certificate that the listener trusts.
	Certified bool

	trusted atomic.Bool
}

var (
	errNoLogin          = errors.New("the client has not logged in in time")
	errLargeBeforeLogin = errors.New("the client has sent a large request before logging in")
)

// Trust lifts the limits of ServerOptions.NeedsLogin.
func (p *Peer) Trust() { p.trusted.Store(true) }

type peerKey struct{}

func withPeer(ctx context.Context, peer *Peer) context.Context {
	return context.WithValue(ctx, peerKey{}, peer)
}

// PeerOf returns who has sent the request that a handler was called for.
func PeerOf(ctx context.Context) *Peer {
	if peer, ok := ctx.Value(peerKey{}).(*Peer); ok {
		return peer
	}
	return new(Peer)
}

// meet completes the handshake of a connection from a TLS listener.
func (p *Peer) meet(ctx context.Context, conn net.Conn) error {
	p.Host, _, _ = net.SplitHostPort(conn.RemoteAddr().String())
	if secure, ok := conn.(*tls.Conn); ok {
		ctx, cancel := context.WithTimeout(ctx, handshakeTimeout)
		defer cancel()
		if err := secure.HandshakeContext(ctx); err != nil {
			return fmt.Errorf("TLS handshake: %w", err)
		}
		if p.Certified = len(secure.ConnectionState().VerifiedChains) > 0; p.Certified {
			p.Trust()
		}
	}
	return nil
}

// Connect opens a TCP connection, with TLS unless config is nil.
func Connect(ctx context.Context, address string, config *tls.Config) (net.Conn, error) {
	return Dialer(nil).connect(ctx, address, config)
}

// Dialer opens a connection to an address. Nil stands for plain TCP.
type Dialer func(ctx context.Context, address string) (net.Conn, error)

func (d Dialer) connect(ctx context.Context, address string, config *tls.Config) (conn net.Conn, err error) {
	ctx, cancel := context.WithTimeout(ctx, handshakeTimeout)
	defer cancel()
	if d == nil {
		conn, err = new(net.Dialer).DialContext(ctx, "tcp", address)
	} else {
		conn, err = d(ctx, address)
	}
	if err != nil || config == nil {
		return conn, err
	}
	if config.ServerName == "" {
		config = config.Clone()
		config.ServerName, _, _ = net.SplitHostPort(address)
	}
	secure := tls.Client(conn, config)
	if err := secure.HandshakeContext(ctx); err != nil {
		_ = conn.Close()
		return nil, err
	}
	return secure, nil
}

// Secure returns a listener for TLS, unless config is nil. It checks clients
// against the same authority as config does servers.
func Secure(listener net.Listener, config *tls.Config, clients tls.ClientAuthType) net.Listener {
	if config == nil {
		return listener
	}
	config = config.Clone()
	// A nil pool would mean every authority that the system knows.
	config.ClientCAs, config.ClientAuth = cmp.Or(config.RootCAs, x509.NewCertPool()), clients
	return tls.NewListener(listener, config)
}
