// Package thriftapi serves Cassandra's Thrift API from a Backend. It translates
// requests and replies, and keeps no state but each connection's keyspace and user.
//
// docs/cassandra.md lists the methods served and the differences from Cassandra.
package thriftapi

import (
	"cmp"
	"context"
	"log/slog"
	"net"
	"sync/atomic"
	"time"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/internal/rpc"
	"github.com/acazoo/acazoo/ring"
)

// Options configures a Server. The zero value is ready to use.
type Options struct {
	// MaxFrameBytes limits requests and replies. Zero means 15 MiB.
	MaxFrameBytes int
	// MaxConnections limits open connections. Zero means 4096.
	MaxConnections int
	// MaxReplyBytes limits the rows in one reply, as Thrift encodes them. Zero, or
	// more than fits in a frame, means as much as does.
	MaxReplyBytes int
	// MaxMultigetKeys limits the keys of one multiget. Zero means 10,000.
	MaxMultigetKeys int
	// TimelineOneReads lets any replica answer reads at the levels ONE and LOCAL_ONE.
	TimelineOneReads bool
	// Login, if set, checks credentials. Otherwise any are accepted.
	Login Login
	// OnCall, if set, is told of each call. failure is empty, or a word for its exception.
	OnCall func(method, failure string, took time.Duration)
	// Logger defaults to slog.Default.
	Logger *slog.Logger
}

// Login returns the Backend that serves a connection in place of the Server's,
// from then on. The Server's should refuse whatever needs a login.
type Login func(ctx context.Context, user, password string) (Backend, error)

// Server answers Cassandra clients.
type Server struct {
	rpc *rpc.Server
}

// service is what the connections of a Server share.
type service struct {
	anonymous        Backend
	login            Login
	logger           *slog.Logger
	limits           limits
	timelineOneReads bool
	knownPartitioner atomic.Pointer[ring.Partitioner]
}

// NewServer returns a server for backend. It sets the Thrift library's global
// ServerConnectivityCheckInterval to zero, which saves a goroutine per call.
func NewServer(backend Backend, options Options) *Server {
	shared := &service{
		anonymous:        backend,
		login:            options.Login,
		logger:           cmp.Or(options.Logger, slog.Default()),
		limits:           limitsOf(options),
		timelineOneReads: options.TimelineOneReads,
	}
	newProcessor := func() thrift.TProcessor {
		return cassandra.NewCassandraProcessor(&handler{service: shared, backend: backend})
	}
	return &Server{rpc.NewServer(newProcessor, rpc.ServerOptions{
		MaxFrameBytes:  options.MaxFrameBytes,
		FrameSetting:   frameSetting,
		MaxConnections: options.MaxConnections,
		NeedsLogin:     options.Login != nil,
		Observer:       options.OnCall,
		Logger:         shared.logger,
	})}
}

// Serve accepts connections until Close, and then returns nil. It fails only if
// someone else closes the listener.
func (s *Server) Serve(listener net.Listener) error { return s.rpc.Serve(listener) }

// Close closes listeners and connections, cancels the calls to the Backend that
// are under way, and waits for them to return.
func (s *Server) Close() error { return s.rpc.Close() }
