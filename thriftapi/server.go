// Package thriftapi serves Cassandra's Thrift API from a Backend. It translates
// requests and replies, and keeps no state but each connection's keyspace.
//
// docs/cassandra.md lists the methods served and the differences from Cassandra.
package thriftapi

import (
	"cmp"
	"log/slog"
	"net"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/internal/rpc"
)

// Options configures a Server. The zero value is ready to use.
type Options struct {
	// MaxFrameBytes limits requests and replies. Zero means 15 MiB.
	MaxFrameBytes int
	// MaxConnections limits open connections. Zero means 4096.
	MaxConnections int
	// TimelineOneReads lets any replica answer reads at the levels ONE and LOCAL_ONE.
	TimelineOneReads bool
	// Logger defaults to slog.Default.
	Logger *slog.Logger
}

// Server answers Cassandra clients.
type Server struct {
	rpc *rpc.Server
}

// NewServer returns a server for backend. It sets the Thrift library's global
// ServerConnectivityCheckInterval to zero, which saves a goroutine per call.
func NewServer(backend Backend, options Options) *Server {
	logger := cmp.Or(options.Logger, slog.Default())
	newProcessor := func() thrift.TProcessor {
		return cassandra.NewCassandraProcessor(&handler{backend: backend, logger: logger, timelineOneReads: options.TimelineOneReads})
	}
	return &Server{rpc.NewServer(newProcessor, rpc.ServerOptions{
		MaxFrameBytes:  options.MaxFrameBytes,
		MaxConnections: options.MaxConnections,
		Logger:         logger,
	})}
}

// Serve accepts connections until Close, and then returns nil. It fails only if
// someone else closes the listener.
func (s *Server) Serve(listener net.Listener) error { return s.rpc.Serve(listener) }

// Close closes listeners and connections, cancels the calls to the Backend that
// are under way, and waits for them to return.
func (s *Server) Close() error { return s.rpc.Close() }
