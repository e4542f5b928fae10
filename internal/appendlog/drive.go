package appendlog

import (
	"cmp"
	"context"
	"log/slog"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/pause"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/internal/sites"
	"github.com/acazoo/acazoo/internal/stream"
	"github.com/acazoo/acazoo/internal/update"
	"github.com/acazoo/acazoo/table"
)

const (
	retryPause = 250 * time.Millisecond
	logsAtOnce = 16
)

// Drive announces this site's entries and settles everyone's, until ctx ends. It announces at once,
// or with an interval no more often than that. It does no harm if two processes of a site run it.
func (l *Logs) Drive(ctx context.Context, interval time.Duration, logger *slog.Logger) {
	var tasks sync.WaitGroup
	defer tasks.Wait()
	start := func(site string, name table.Name, column []byte, interval time.Duration, what string, work func(context.Context, []byte) error) {
		due := &chores{logs: map[string]bool{}, added: make(chan struct{}, 1)}
		tasks.Go(func() {
			for ctx.Err() == nil {
				_ = l.watch(ctx, site, name, column, due) // the work meets the same failures
				_ = pause.For(ctx, retryPause)
			}
		})
		tasks.Go(func() { due.run(ctx, interval, &route.Outage{Logger: logger, What: what}, work) })
	}
	start(l.Site, sites.Logs, countColumn, interval, "the sequencer, to announce appends", l.announce)
	start(l.Directory, sites.Orders, headColumn, 0, "the other sites, to fetch appends", l.settle)
}

// watch adds every log to the chores, and then each one whose column is written.
func (l *Logs) watch(ctx context.Context, site string, name table.Name, column []byte, due *chores) error {
	router, err := l.Router(ctx, site)
	if err != nil {
		return err
	}
	cursor, err := stream.Now(ctx, router, name, false)
	if err != nil {
		return err
	}
	for row, err := range router.Scan(ctx, native.Scan{Table: name, Slice: table.Slice{Names: [][]byte{column}}}) {
		if err != nil {
			return err
		}
		due.add(string(row.Key))
	}
	s, err := stream.New(router, name, cursor)
	if err != nil {
		return err
	}
	defer s.Close()
	decoder := update.Decoder{Partitioner: router.Cluster().Partitioner}
	for {
		page, err := s.Next(ctx)
		edits, failure := decoder.Edits(page.Updates)
		if err = cmp.Or(err, failure); err != nil {
			return err
		}
		for _, edit := range edits {
			if sites.Cell(edit.Cells, column).Version != 0 {
				due.add(string(edit.Key))
			}
		}
	}
}

// chores is the logs that need some work.
type chores struct {
	mu    sync.Mutex
	logs  map[string]bool
	added chan struct{}
}

func (c *chores) add(log string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.logs[log] = true
	select {
	case c.added <- struct{}{}:
	default:
	}
}

func (c *chores) run(ctx context.Context, interval time.Duration, outage *route.Outage, work func(context.Context, []byte) error) {
	for {
		select {
		case <-c.added:
		case <-ctx.Done():
			return
		}
		c.mu.Lock()
		logs := c.logs
		c.logs = map[string]bool{}
		c.mu.Unlock()
		var workers errgroup.Group
		workers.SetLimit(logsAtOnce)
		for log := range logs {
			workers.Go(func() (err error) {
				if err = work(ctx, []byte(log)); err != nil {
					c.add(log)
				}
				return err
			})
		}
		err := workers.Wait()
		if ctx.Err() == nil {
			outage.Report(err)
		}
		if _ = pause.For(ctx, interval); err != nil {
			_ = pause.For(ctx, retryPause)
		}
	}
}
