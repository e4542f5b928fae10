package replica

import (
	"bytes"
	"errors"
	"io"

	"github.com/acazoo/acazoo/lsm"
	"github.com/acazoo/acazoo/zab"
)

// stateMachine is the replica as zab sees it. Applying takes no decision and
// reads no clock: the leader has put all that in the entries.
type stateMachine struct {
	*Replica
}

func toZxid(p lsm.Position) zab.Zxid { return zab.Zxid{Epoch: zab.Epoch(p.Epoch), Counter: p.Counter} }

func (m stateMachine) Applied() zab.Zxid { return toZxid(m.store.Applied()) }
func (m stateMachine) Durable() zab.Zxid { return toZxid(m.store.Durable()) }

// Apply ends a batch at each mark, so that the store passes through that very state.
func (m stateMachine) Apply(entries []zab.Entry) error {
	for start, i := 0, 0; i < len(entries); i++ {
		if data := entries[i].Data; i == len(entries)-1 || len(data) > 0 && command(data).kind() == kindMark {
			if err := m.applyBatch(entries[start : i+1]); err != nil {
				return err
			}
			start = i + 1
		}
	}
	return nil
}

func (m stateMachine) applyBatch(entries []zab.Entry) error {
	last := entries[len(entries)-1].Zxid
	m.answer(last)

	batch, config := m.store.NewBatch(), m.config.Load()
	records := make([]retryRecord, len(entries))
	for i, entry := range entries {
		c, err := parseCommand(entry.Data)
		switch {
		case err != nil:
		case c.kind() == kindConfigure:
			config, err = m.applyConfig(batch, config, c.body())
		default:
			err = applyWrite(batch, c)
		}
		if err != nil {
			return err
		}
		records[i] = retryRecord{c.id(), c.outcome()}
	}
	page := m.retries.stage(batch, records)

	m.publishConfig(config)
	m.visibleStamp.Store(int64(page.lastStamp()))
	if err := batch.Commit(lsm.Position{Epoch: uint64(last.Epoch), Counter: last.Counter}); err != nil {
		return err
	}
	if records[len(records)-1].kind == kindMark {
		pinned, err := m.store.Pin()
		if err != nil {
			return err
		}
		m.pins.add(&pin{Pinned: pinned, stamp: page.lastStamp(), config: config})
	}
	m.appliedStamp.Store(int64(page.lastStamp()))

	m.mu.Lock()
	defer m.mu.Unlock()
	m.retries.add(page)
	m.term.complete(last)
	return nil
}

func (r *Replica) answer(committed zab.Zxid) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.term.answer(committed)
}

func applyWrite(batch *lsm.Batch, c command) error {
	if key, value, _ := c.record(); len(value) > 0 {
		batch.SetRecord(key, value)
	} else if len(key) > 0 {
		batch.DeleteRecord(key)
	}
	return batch.Apply(c.updates(), c.stamp())
}

// record returns the value of a record, or nil. No key is a prefix of another.
func (r *Replica) record(key []byte) (value []byte, err error) {
	err = r.store.Records(key, func(_, stored []byte) error {
		value = bytes.Clone(stored)
		return nil
	})
	return value, err
}

// load reads the replicated state that is also kept in memory.
func (r *Replica) load() error {
	config, err := r.loadConfig()
	if err != nil {
		return err
	}
	retries, err := loadRetryTable(r.store, r.retries.maxRecords)
	if err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.retries = retries
	r.visibleStamp.Store(int64(retries.lastStamp()))
	r.appliedStamp.Store(int64(retries.lastStamp()))
	r.publishConfig(config)
	return nil
}

func (m stateMachine) WriteSnapshot(w io.Writer) error {
	snapshot, err := m.store.Snapshot()
	if err != nil {
		return err
	}
	_, err = snapshot.WriteTo(w)
	return errors.Join(err, snapshot.Close())
}

func (m stateMachine) ReceiveSnapshot(r io.Reader) (zab.Snapshot, error) {
	received, err := m.store.Receive(r)
	if err != nil {
		return nil, err
	}
	return stagedSnapshot{m.Replica, received}, nil
}

type stagedSnapshot struct {
	replica  *Replica
	received *lsm.Received
}

func (s stagedSnapshot) Applied() zab.Zxid { return toZxid(s.received.Position()) }

// Discard can ignore an error, as the store removes leftovers when it next opens.
func (s stagedSnapshot) Discard() { _ = s.received.Discard() }

func (s stagedSnapshot) Install() error {
	s.replica.publishConfig(blankConfig()) // no read may answer until the new state is loaded
	if err := s.replica.store.Install(s.received); err != nil {
		return err
	}
	return s.replica.load()
}
