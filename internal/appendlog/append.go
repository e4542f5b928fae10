package appendlog

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/sites"
	"github.com/acazoo/acazoo/table"
)

// Logs is a site's. It is safe for concurrent use.
type Logs struct {
	*sites.Network

	mu sync.Mutex
	// writers holds the logs that this process is appending to, and counts what it last knew of some.
	writers map[string]*[]*request
	counts  map[string]uint64
	// waitingBytes is the size of the requests of all writers.
	waitingBytes int

	pages pageSizes
}

// Appends are refused while maxWaitingBytes wait, each counted as its value and requestBytes.
const maxWaitingBytes, requestBytes = 64 << 20, 1 << 10

// maxKnownLogs bounds the counts. A wrong one costs a second write.
const maxKnownLogs = 4096

// NewLogs returns those of a network's own site.
func NewLogs(network *sites.Network) *Logs {
	return &Logs{Network: network, writers: map[string]*[]*request{}, counts: map[string]uint64{}}
}

type request struct {
	id    string
	value []byte
	done  chan error
	// abandoned is closed when its caller has stopped waiting.
	abandoned <-chan struct{}
}

func (r *request) isAbandoned() bool {
	select {
	case <-r.abandoned:
		return true
	default:
		return false
	}
}

// Append returns once this site has the entry. Unless id is empty, it does nothing if it has one with that.
func (l *Logs) Append(ctx context.Context, log, id string, value []byte) error {
	if len(value) > MaxValueBytes || len(id) > maxIDBytes || log == "" {
		return table.Invalidf("a log needs a name, an entry may have %d MiB, and its id %d bytes", MaxValueBytes>>20, maxIDBytes)
	}
	r := &request{id, bytes.Clone(value), make(chan error, 1), ctx.Done()}
	if !l.enqueue(log, r) {
		return fmt.Errorf("%w: %d MiB of appends are waiting already", fault.ErrUnavailable, maxWaitingBytes>>20)
	}
	select {
	case err := <-r.done:
		return err
	case <-ctx.Done():
		return fmt.Errorf("%w: %w", fault.ErrUnknownOutcome, ctx.Err())
	}
}

func (l *Logs) enqueue(log string, r *request) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.waitingBytes >= maxWaitingBytes {
		return false
	}
	waiting := l.writers[log]
	if waiting == nil {
		waiting = new([]*request)
		l.writers[log] = waiting
		go l.write(log, waiting)
	}
	*waiting, l.waitingBytes = append(*waiting, r), l.waitingBytes+len(r.value)+requestBytes
	return true
}

// write gives the requests that gather during one write the next, until there are none.
func (l *Logs) write(log string, waiting *[]*request) {
	l.mu.Lock()
	defer l.mu.Unlock()
	count := l.counts[log]
	for len(*waiting) > 0 {
		taken, size := 0, 0
		for ; taken < min(len(*waiting), pageColumns) && size < pageBytes; taken++ {
			size += len((*waiting)[taken].value)
		}
		batch := slices.DeleteFunc(slices.Clone((*waiting)[:taken]), (*request).isAbandoned)
		*waiting = slices.Delete(*waiting, 0, taken)
		l.mu.Unlock()
		err := l.commit([]byte(log), batch, &count)
		for _, r := range batch {
			r.done <- err
		}
		l.mu.Lock()
		l.waitingBytes -= size + taken*requestBytes
	}
	if delete(l.writers, log); len(l.counts) >= maxKnownLogs {
		clear(l.counts)
	}
	l.counts[log] = count
}

// commit numbers entries on from a count, which it corrects if another process has been first.
func (l *Logs) commit(log []byte, batch []*request, count *uint64) error {
	ctx, cancel := l.Detached()
	defer cancel()
	for stored := map[string]bool{}; ; {
		m, last, taken := table.Mutation{Table: sites.Logs, Key: log, If: []table.Condition{{Name: countColumn}}}, *count, maps.Clone(stored)
		if last > 0 {
			m.If[0].Value = number(last)
		}
		for _, r := range batch {
			column := idColumn(r.id)
			if taken[string(column)] {
				continue
			}
			if last++; r.id != "" {
				taken[string(column)] = true
				m.If, m.Puts = append(m.If, table.Condition{Name: column}), append(m.Puts, table.Put{Name: column, TTL: idLife})
			}
			m.Puts = append(m.Puts, table.Put{Name: entryColumn(l.Site, last), Value: r.value})
		}
		if last == *count {
			return nil
		}
		m.Puts = append(m.Puts, table.Put{Name: countColumn, Value: number(last)})
		reply, err := l.Local.Write(ctx, []table.Mutation{m})
		if err != nil {
			return err
		} else if !reply.Rejected {
			*count = last
			return nil
		}
		*count = parseNumber(sites.Cell(reply.Current, countColumn).Value)
		for _, cell := range reply.Current {
			stored[string(cell.Name)] = true
		}
	}
}
