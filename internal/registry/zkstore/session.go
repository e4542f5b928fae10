// Package zkstore is a registry.Store in ZooKeeper, and the only user of its client library.
package zkstore

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"path"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-zookeeper/zk"

	"github.com/acazoo/acazoo/internal/registry"
)

const (
	// DefaultRoot is the znode that holds the others.
	DefaultRoot = "/acazoo"
	// DefaultSessionTimeout is how long a registration outlives its connection.
	DefaultSessionTimeout = 10 * time.Second

	maxReplyBytes = 4 << 20
	// maxCalls bounds the calls in the library, those given up on included.
	maxCalls = 64
)

// Options locate the store. Zero values take the defaults.
type Options struct {
	Servers        []string
	Root           string
	SessionTimeout time.Duration
	// User and Password, if set, are the digest identity that alone may write.
	User, Password string
	TLS            *tls.Config
	Logger         *slog.Logger
}

type store struct {
	Options
	conn  *zk.Conn
	calls chan struct{}
	// secured is set once the identity has been given, and the znodes are its own.
	secured atomic.Bool

	ctx     context.Context
	stop    context.CancelFunc
	workers sync.WaitGroup

	mu sync.Mutex
	// news is closed and replaced at every event: of the session, or of a watch.
	news chan struct{}
	// watch is the watch on the state, while one is set.
	watch <-chan zk.Event
}

// Open returns at once, and connects in the background.
func Open(o Options) (registry.Store, error) {
	o.Root, o.SessionTimeout = cmp.Or(o.Root, DefaultRoot), cmp.Or(o.SessionTimeout, DefaultSessionTimeout)
	if !path.IsAbs(o.Root) || path.Clean(o.Root) != o.Root || o.Root == "/" {
		return nil, fmt.Errorf("%q cannot be the root in ZooKeeper: write a path such as %s", o.Root, DefaultRoot)
	}
	s := &store{Options: o, calls: make(chan struct{}, maxCalls), news: make(chan struct{})}
	s.ctx, s.stop = context.WithCancel(context.Background())
	conn, _, err := zk.Connect(o.Servers, o.SessionTimeout,
		zk.WithHostProvider(&hosts{}), zk.WithDialer(s.dial), zk.WithMaxBufferSize(maxReplyBytes),
		zk.WithLogger(debugLogger{cmp.Or(o.Logger, slog.New(slog.DiscardHandler))}),
		zk.WithEventCallback(func(zk.Event) { s.announce() }))
	if err != nil {
		return nil, s.describe(err)
	}
	s.conn = conn
	return s, nil
}

func (s *store) Close() error {
	s.stop()
	s.conn.Close()
	s.workers.Wait()
	return nil
}

func (s *store) announce() {
	s.mu.Lock()
	defer s.mu.Unlock()
	close(s.news)
	s.news = make(chan struct{})
}

func (s *store) nextNews() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.news
}

func (s *store) describe(err error) error {
	return fmt.Errorf("ZooKeeper at %s: %w", strings.Join(s.Servers, ","), err)
}

// call runs a request of the library, which takes no context, and stops waiting when ctx ends.
func call[T any](ctx context.Context, s *store, request func() (T, error)) (result T, err error) {
	select {
	case s.calls <- struct{}{}:
	case <-ctx.Done():
		return result, s.describe(ctx.Err())
	}
	type reply struct {
		result T
		err    error
	}
	replied := make(chan reply, 1)
	go func() {
		r := reply{err: s.secure()}
		if r.err == nil {
			r.result, r.err = request()
		}
		replied <- r
		<-s.calls
	}()
	select {
	case r := <-replied:
		if r.err != nil {
			r.err = s.describe(r.err)
		}
		return r.result, r.err
	case <-ctx.Done():
		return result, s.describe(ctx.Err())
	}
}

// hosts goes round the servers by name. The library's own list resolves them
// once, and fails altogether if one does not resolve.
type hosts struct {
	servers      []string
	next, failed int
}

func (h *hosts) Init(servers []string) error {
	h.servers = servers
	return nil
}

func (h *hosts) Len() int   { return len(h.servers) }
func (h *hosts) Connected() { h.failed = 0 }

func (h *hosts) Next() (server string, allHaveFailed bool) {
	server, allHaveFailed = h.servers[h.next], h.failed > 0 && h.failed%len(h.servers) == 0
	h.next, h.failed = (h.next+1)%len(h.servers), h.failed+1
	return server, allHaveFailed
}

type debugLogger struct {
	*slog.Logger
}

func (l debugLogger) Printf(format string, args ...any) {
	l.Debug("zookeeper", "event", fmt.Sprintf(format, args...))
}
