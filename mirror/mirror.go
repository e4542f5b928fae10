// Package mirror keeps an application's own data structures up to date with a table.
//
// The application supplies a [Handler], which is told of every live cell, and then of each that
// comes, changes, is deleted or expires. The mirror keeps a compacted copy of the table in a
// folder, so it starts without the cluster, and then fetches only what it has missed.
package mirror

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/table"
)

// Handler is told the outcome of writes, after their timestamps have been weighed. Calls never
// overlap, and may keep their arguments but not change them. Writes that arrive together may be
// told as their sum. A handler must not wait for its own mirror.
type Handler interface {
	// Put is for a column that has a new cell.
	Put(key []byte, cell table.Cell)
	// Delete is for a column that had this cell, and now has none.
	Delete(key []byte, cell table.Cell)
}

// Config says what to mirror, and where.
type Config struct {
	Cluster client.Config
	Table   table.Name
	// Dir is a folder for this mirror alone. It may be deleted while that is closed.
	Dir     string
	Handler Handler
}

// Status is how a mirror stands.
type Status struct {
	// Loaded says that the handler has had the whole table, as of some time.
	Loaded bool
	// Online says that the mirror is loaded, and hears from every group.
	Online bool
	// Behind is the commit time that lies between the handler and the cluster, or while the mirror
	// is not online, that and the time since it last was.
	Behind time.Duration
	// Err is what last kept it from being online. It goes on trying, unless its own folder has failed.
	Err error
}

// silenceLimit is how long a group may be silent while the mirror counts as online.
const silenceLimit = 3 * time.Second

// Mirror is safe for concurrent use.
type Mirror struct {
	config Config
	local  *local
	client atomic.Pointer[client.Client]

	stop    context.CancelFunc
	workers sync.WaitGroup

	mu       sync.Mutex
	progress progress
	// changed is closed when progress has.
	changed chan struct{}
}

type progress struct {
	loaded bool
	// places holds how far the handler has got, unless it is waiting for a snapshot.
	places map[string]native.Place
	lag    time.Duration
	// heardAt is when the mirror last knew that lag.
	heardAt time.Time
	err     error
	stopped bool
}

// Open tells the handler all that the folder holds, and returns. It does not wait for the
// cluster: [Mirror.Sync] does.
func Open(config Config) (*Mirror, error) {
	if config.Dir == "" || config.Handler == nil || config.Table.Keyspace == "" || config.Table.Table == "" ||
		len(config.Cluster.Nodes)+len(config.Cluster.ZooKeeper) == 0 {
		return nil, errors.New("mirror.Config needs a Cluster, a Table, a Dir and a Handler")
	}
	local, err := openLocal(config)
	if err != nil {
		return nil, fmt.Errorf("cannot open the mirror in %s: %w", config.Dir, err)
	}
	m := &Mirror{config: config, local: local, changed: make(chan struct{})}
	m.progress = progress{loaded: local.state.Live != 0, heardAt: local.state.HeardAt, err: errConnecting}
	ctx, stop := context.WithCancel(context.Background())
	m.stop = stop
	m.workers.Go(func() { m.run(ctx) })
	return m, nil
}

// Close stops the calls of the handler, and saves the copy.
func (m *Mirror) Close() error {
	m.stop()
	m.workers.Wait()
	err := m.local.close()
	if c := m.client.Load(); c != nil {
		err = errors.Join(err, c.Close())
	}
	return err
}

func (m *Mirror) note(change func(*progress)) {
	m.mu.Lock()
	defer m.mu.Unlock()
	change(&m.progress)
	close(m.changed)
	m.changed = make(chan struct{})
}

func (m *Mirror) watch() (progress, <-chan struct{}) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.progress, m.changed
}

// Status returns how the mirror stands.
func (m *Mirror) Status() Status {
	p, _ := m.watch()
	s := Status{Loaded: p.loaded, Behind: p.lag, Err: p.err}
	if s.Online = p.places != nil && p.err == nil && time.Since(p.heardAt) < silenceLimit; !s.Online && !p.heardAt.IsZero() {
		s.Behind += time.Since(p.heardAt)
	}
	return s
}
