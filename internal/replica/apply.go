package replica

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/acazoo/acazoo/internal/native"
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
func (m stateMachine) Durable() zab.Zxid {
	if held := m.logHeldAt.Load(); held != nil && held.Counter < m.store.Durable().Counter {
		return *held
	}
	return toZxid(m.store.Durable())
}

func (m stateMachine) Roster() ([]byte, error) { return m.record(rosterKey) }

// Apply lets the store pass through the very states before and after a command that stands alone.
func (m stateMachine) Apply(entries []zab.Entry) error {
	m.applying.Lock()
	defer m.applying.Unlock()
	standsAlone := func(e zab.Entry) bool { return e.IsRoster || command(e.Data).standsAlone() }
	for len(entries) > 0 {
		count, apply := len(entries), m.applyBatch
		if i := slices.IndexFunc(entries, standsAlone); i >= 0 {
			count = max(i, 1)
		}
		if entries[0].IsRoster {
			apply = m.applyRoster
		}
		if err := apply(entries[:count]); err != nil {
			return err
		}
		entries = entries[count:]
	}
	return nil
}

func toPosition(z zab.Zxid) lsm.Position {
	return lsm.Position{Epoch: uint64(z.Epoch), Counter: z.Counter}
}

func (m stateMachine) applyRoster(entries []zab.Entry) error {
	batch := m.store.NewBatch()
	batch.SetRecord(rosterKey, entries[0].Data)
	return batch.Commit(toPosition(entries[0].Zxid))
}

// change is what a batch of commands does.
type change struct {
	batch   *lsm.Batch
	config  *config
	intake  *native.Intake
	retries retryPage
}

func (m stateMachine) applyBatch(entries []zab.Entry) error {
	last := entries[len(entries)-1].Zxid
	m.answer(last)
	ch := change{m.store.NewBatch(), m.config.Load(), m.intake.Load(), retryPage{records: make([]retryRecord, 0, len(entries))}}
	for _, entry := range entries {
		c, err := parseCommand(entry.Data)
		switch {
		case err != nil:
		case c.kind() == kindConfigure:
			err = m.applyConfig(&ch, c.body())
		case c.kind() == kindIntake || c.kind() == kindPass:
			err = m.applyStep(&ch, c)
		default:
			err = applyWrite(ch.batch, c)
		}
		if err != nil {
			return err
		}
		ch.retries.records = append(ch.retries.records, retryRecord{c.id(), c.place(), c.outcome()})
	}
	page := m.retries.stage(ch.batch, ch.retries)
	m.publishConfig(ch.config)
	m.visibleStamp.Store(int64(page.lastStamp()))
	if err := ch.batch.Commit(toPosition(last)); err != nil {
		return err
	}
	if command(entries[0].Data).kind() == kindMark {
		pinned, err := m.store.Pin()
		if err != nil {
			return err
		}
		m.pins.add(&pin{Pinned: pinned, stamp: page.lastStamp(), config: ch.config})
	}
	m.intake.Store(ch.intake)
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
	intake, err := r.loadIntake()
	if err != nil {
		return err
	}
	config, err := r.loadConfig(intake)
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
	r.intake.Store(intake)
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
	s.replica.applying.Lock()
	defer s.replica.applying.Unlock()
	s.replica.publishConfig(blankConfig()) // no read may answer until the new state is loaded
	if err := s.replica.store.Install(s.received); err != nil {
		return err
	}
	return s.replica.load()
}
