// Package pace makes a node's flushes and compactions yield to its logs.
//
// Left alone they hand the disk a megabyte at a time, and a log sync that comes
// next waits for all of it. Paced, they hand it what it writes in about a
// millisecond, and only while no log is syncing.
package pace

import (
	"sync"
	"time"
)

const (
	minChunkBytes = 16 << 10
	maxChunkBytes = 1 << 20
	// chunkTime is how long a chunk may keep the disk, unless a sync takes long anyway.
	chunkTime = time.Millisecond
	// maxYield bounds the wait for a log that is slow, or hung.
	maxYield = 20 * time.Millisecond
	// idleAfter is the time without a log sync after which there is nothing to yield to.
	idleAfter = time.Second
)

// Pacer is shared by all the files on one disk. The zero value is ready.
type Pacer struct {
	mu sync.Mutex
	// syncing counts the log syncs under way. synced, if anyone waits, is closed when one ends.
	syncing  int
	synced   chan struct{}
	lastSync time.Time
	// quickSync follows the quickest recent syncs, which shows the disk's fixed cost.
	quickSync  time.Duration
	chunkBytes int64
}

// logSync runs a sync of a log.
func (p *Pacer) logSync(sync func() error) error {
	p.mu.Lock()
	p.syncing++
	p.mu.Unlock()
	began := time.Now()
	err := sync()
	ended := time.Now()

	p.mu.Lock()
	defer p.mu.Unlock()
	if took := ended.Sub(began); p.lastSync.IsZero() || took < p.quickSync {
		p.quickSync = took
	} else {
		p.quickSync += p.quickSync/1024 + 1
	}
	p.syncing, p.lastSync = p.syncing-1, ended
	if p.synced != nil {
		close(p.synced)
		p.synced = nil
	}
	return err
}

// writeOut hands a file's pending bytes to the disk, if they make a chunk, and
// reports whether it did.
func (p *Pacer) writeOut(pending int64, write func() error) (bool, error) {
	if pending < minChunkBytes {
		return false, nil
	}
	due, logSync := p.due(pending)
	if !due {
		return false, nil
	}
	if logSync != nil {
		timer := time.NewTimer(maxYield)
		defer timer.Stop()
		select {
		case <-logSync:
		case <-timer.C:
		}
	}
	began := time.Now()
	err := write()
	p.adapt(time.Since(began))
	return true, err
}

// due reports whether so many bytes make a chunk, and the log sync to wait for, if any.
func (p *Pacer) due(pending int64) (due bool, logSync <-chan struct{}) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case pending < p.chunkBytes:
		return false, nil
	case p.syncing == 0:
		return time.Since(p.lastSync) < idleAfter, nil
	case p.synced == nil:
		p.synced = make(chan struct{})
	}
	return true, p.synced
}

// adapt sizes chunks to the disk: a fast one is not worth a system call for every few blocks.
func (p *Pacer) adapt(took time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if took > max(chunkTime, 4*p.quickSync) {
		p.chunkBytes -= p.chunkBytes / 4
	} else {
		p.chunkBytes += p.chunkBytes / 8
	}
	p.chunkBytes = min(max(p.chunkBytes, minChunkBytes), maxChunkBytes)
}
