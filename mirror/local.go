package mirror

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/acazoo/acazoo/internal/folder"
	"github.com/acazoo/acazoo/internal/stream"
	"github.com/acazoo/acazoo/lsm"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

const (
	folderFormat = 1
	// The copy's memory is these, and the pages under way, whatever the size of the table.
	memtableBytes = 8 << 20
	cacheBytes    = 40 << 20
)

var stateKey = []byte("state")

// identity is mirror.json, which appears when the cluster is first reached.
type identity struct {
	Format      int              `json:"format"`
	Table       table.Name       `json:"table"`
	Partitioner ring.Partitioner `json:"partitioner"`
}

// state is stored along with every page, so after a crash the rows and the cursor agree.
type state struct {
	// Live is the table of the store that the handler knows. Loading is one that a snapshot is
	// filling, to take its place. Either may be zero.
	Live    table.ID        `json:"live"`
	Loading table.ID        `json:"loading,omitempty"`
	Cursor  json.RawMessage `json:"cursor"`
	HeardAt time.Time       `json:"heard_at,omitzero"`
}

// local is the copy on disk: a replica's store, with the same rules, under table IDs of its own.
type local struct {
	Config
	lock     io.Closer
	identity identity
	// store is nil until there is an identity.
	store  *lsm.Store
	state  state
	saving atomic.Bool
	// now is the moment as of which the handler knows the cells. It never goes back.
	now table.Stamp
	// nextExpiry is no later than the first record of one.
	nextExpiry table.Stamp
}

func openLocal(config Config) (_ *local, err error) {
	l := &local{Config: config, now: table.Stamp(time.Now().UnixMicro())}
	if l.lock, err = folder.Lock(config.Dir); err != nil {
		return nil, err
	}
	found, err := folder.ReadJSON(l.identityPath(), folderFormat, &l.identity)
	switch {
	case !found:
	case l.identity.Table != config.Table:
		err = fmt.Errorf("it holds a copy of %s: give each mirror a folder of its own", l.identity.Table)
	default:
		if err = l.openStore(); err == nil {
			err = l.replay()
		}
		if lsm.IsDamage(err) {
			err = fmt.Errorf("%w; delete the folder, and the table is fetched anew", err)
		}
	}
	if err != nil {
		return nil, errors.Join(err, l.close())
	}
	return l, nil
}

func (l *local) identityPath() string { return filepath.Join(l.Dir, "mirror.json") }

func (l *local) openStore() (err error) {
	cache := lsm.NewCache(cacheBytes)
	defer cache.Close()
	l.store, err = lsm.Open(lsm.Options{
		Dir: filepath.Join(l.Dir, "store"), Partitioner: l.identity.Partitioner, Cache: cache, MemtableBytes: memtableBytes, Logger: slog.New(slog.DiscardHandler),
	})
	if err != nil {
		return err
	}
	return l.store.Records(stateKey, func(_, value []byte) error { return json.Unmarshal(value, &l.state) })
}

func (l *local) replay() error {
	// Sweeps have taken for expired whatever was so by the cluster's clock.
	if cursor, err := stream.ParseCursor(l.state.Cursor); err == nil {
		for _, place := range cursor.Places {
			l.now = max(l.now, place.Stamp)
		}
	}
	return l.compare(func() error { return nil }, func(after, before *lsm.Pinned) error {
		return after.Differences(l.state.Live, before, 0, l.now, l.tell)
	})
}

func (l *local) close() (err error) {
	if l.store != nil {
		err = l.store.Close()
	}
	return errors.Join(err, l.lock.Close())
}

// saveSoon can ignore a failure, which the next batch meets too.
func (l *local) saveSoon(workers *sync.WaitGroup) {
	if store := l.store; store != nil && store.Durable() != store.Applied() && l.saving.CompareAndSwap(false, true) {
		workers.Go(func() {
			defer l.saving.Store(false)
			_ = store.Flush()
		})
	}
}

// tell gives the handler bytes of its own.
func (l *local) tell(key []byte, cell table.Cell, live bool) {
	own := slices.Concat(key, cell.Super, cell.Name, cell.Value)
	for _, field := range [...]*[]byte{&key, &cell.Super, &cell.Name, &cell.Value} {
		if size := len(*field); *field != nil {
			*field, own = own[:size:size], own[size:]
		}
	}
	if live {
		l.Handler.Put(key, cell)
	} else {
		l.Handler.Delete(key, cell)
	}
}

// compare passes the states from before and after a change to a function.
func (l *local) compare(change func() error, use func(after, before *lsm.Pinned) error) (err error) {
	before, err := l.store.Pin()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, before.Close()) }()
	if err := change(); err != nil {
		return err
	}
	after, err := l.store.Pin()
	if err != nil {
		return err
	}
	return errors.Join(use(after, before), after.Close())
}

func (l *local) commit(batch *lsm.Batch) error {
	return batch.Commit(lsm.Position{Counter: l.store.Applied().Counter + 1})
}
