// Package wan carries connections between sites through an HTTP proxy, and has one that
// imitates a wide-area link.
package wan

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"

	"github.com/acazoo/acazoo/internal/rpc"
)

// Through returns a dialer that asks a proxy for each connection, with CONNECT. Without a
// proxy it returns nil.
func Through(proxy string) rpc.Dialer {
	if proxy == "" {
		return nil
	}
	return func(ctx context.Context, address string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, "tcp", proxy)
		if err != nil {
			return nil, err
		}
		stop := context.AfterFunc(ctx, func() { _ = conn.Close() })
		if err := cmp.Or(ask(conn, address), ctx.Err()); !stop() || err != nil {
			_ = conn.Close()
			return nil, fmt.Errorf("connecting through the proxy %s: %w", proxy, cmp.Or(ctx.Err(), err))
		}
		return conn, nil
	}
}

// ask may read ahead, since a node sends nothing before it is spoken to.
func ask(conn net.Conn, address string) error {
	const maxAnswerBytes = 16 << 10
	request := &http.Request{Method: http.MethodConnect, URL: &url.URL{Opaque: address}, Host: address}
	if err := request.Write(conn); err != nil {
		return err
	}
	response, err := http.ReadResponse(bufio.NewReader(io.LimitReader(conn, maxAnswerBytes)), request) //nolint:bodyclose // the body is the connection
	if err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("it answers %q", response.Status)
	}
	return err
}
