package main

import (
	"context"
	"errors"
	"io"
	"net"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/lab"
)

// echoCommand makes this program the echo server.
const echoCommand = "echo"

// serveEcho returns whatever it is sent, until the process is killed.
func serveEcho(address string) error {
	listener, err := net.Listen("tcp", address)
	for err == nil {
		var conn net.Conn
		if conn, err = listener.Accept(); err == nil {
			go echo(conn)
		}
	}
	return err
}

func echo(conn net.Conn) {
	defer func() { _ = conn.Close() }()
	buffer := make([]byte, 4<<10)
	for {
		n, err := conn.Read(buffer)
		if err == nil {
			_, err = conn.Write(buffer[:n])
		}
		if err != nil {
			return
		}
	}
}

// measureEcho finds the limit for clients that wait for each reply on a
// connection of their own: a record goes there and back, and nothing else is done.
func (r *round) measureEcho(ctx context.Context, s site) error {
	var server processes
	if err := server.startSelf(s.dir, echoCommand, s.address(0)); err != nil {
		return err
	}
	defer server.stop()
	dial := func(ctx context.Context, _ int) (valueStore, error) {
		conn, err := new(net.Dialer).DialContext(ctx, "tcp", s.address(0))
		return echoClient{conn}, err
	}
	err := lab.Await(ctx, "the echo server", func() bool {
		conn, err := dial(ctx, 0)
		return err == nil && conn.Close() == nil
	})
	if err != nil {
		return err
	}
	aim := func(ctx context.Context, w bench.Workload) (bench.Driver, error) {
		return packed(false, dial)(ctx, 0, w)
	}
	for _, l := range []load{writeOnly, loneWriter} {
		if err := r.measure(ctx, echoWay, l, aim, server.pids()); err != nil {
			return err
		}
	}
	return nil
}

const echoWay = "loopback echo"

type echoClient struct{ net.Conn }

func (echoClient) get(context.Context, string) ([]byte, error) { return nil, errors.ErrUnsupported }

func (c echoClient) put(_ context.Context, _ string, value []byte, _ bool) error {
	if _, err := c.Write(value); err != nil {
		return err
	}
	_, err := io.ReadFull(c, value)
	return err
}
