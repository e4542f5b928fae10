package wal

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"pgregory.net/rapid"

	"github.com/acazoo/acazoo/zab/internal/core"
)

// model is a log as a plain value. Its methods return changed copies.
type model struct {
	epochs  core.Epochs
	base    core.Zxid
	entries []core.Entry
}

// zxid returns the base for 0, and otherwise that of the nth entry.
func (m model) zxid(n int) core.Zxid {
	if n == 0 {
		return m.base
	}
	return m.entries[n-1].Zxid
}

func (m model) last() core.Zxid { return m.zxid(len(m.entries)) }

func (m model) with(e core.Entry) model {
	return model{m.epochs, m.base, append(slices.Clip(m.entries), e)}
}

func (m model) withoutFirst(n int) model { return model{m.epochs, m.zxid(n), m.entries[n:]} }

func (m model) stored() core.Stored {
	s := core.Stored{Epochs: m.epochs, Base: m.base}
	for i, e := range m.entries {
		if i+1 == len(m.entries) || m.entries[i+1].Zxid.Epoch != e.Zxid.Epoch {
			s.Ends = append(s.Ends, e.Zxid)
		}
		if e.IsRoster {
			s.Rosters = append(s.Rosters, e)
		}
	}
	return s
}

// machine drives a log through operations, failures and crashes.
type machine struct {
	disk *vfs.MemFS
	log  *Log
	// states holds every state since the last one known to be durable. A crash
	// may leave any of them, and nothing else.
	states []model
	// fuse counts down file operations. The one that takes it to zero fails.
	fuse  int
	blown bool
	rng   *rand.Rand
}

func (m *machine) now() model   { return m.states[len(m.states)-1] }
func (m *machine) push(s model) { m.states = append(m.states, s) }

func (m *machine) inject(errorfs.Op) error {
	if m.fuse--; m.fuse != 0 {
		return nil
	}
	m.blown = true
	return errorfs.ErrInjected
}

// done takes the result of an operation, and crashes if the fuse blew in it.
func (m *machine) done(t *rapid.T, err error, durable bool) {
	if !m.blown {
		must(t, err)
		if durable {
			m.states = []model{m.now()}
		}
		return
	}
	if !errors.Is(err, errorfs.ErrInjected) {
		t.Fatalf("an operation hid a file error, and returned %v", err)
	}
	m.crash(t)
}

// crash abandons the log and recovers it, perhaps crashing in recovery too.
func (m *machine) crash(t *rapid.T) {
	for {
		if rapid.Bool().Draw(t, "power loss") {
			percent := rapid.SampledFrom([]int{0, 50, 80, 100}).Draw(t, "surviving percent")
			m.disk = m.disk.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: percent, RNG: m.rng})
		}
		m.fuse, m.blown = 0, false
		if rapid.Bool().Draw(t, "interrupt recovery") {
			m.fuse = 1 + m.rng.IntN(30)
		}
		var err error
		m.log, err = Open(Options{
			FS:           errorfs.Wrap(m.disk, errorfs.InjectorFunc(m.inject)),
			Dir:          testDir,
			SegmentBytes: rapid.SampledFrom([]int64{300, 10_000, 100_000}).Draw(t, "segment bytes"),
		})
		if err == nil {
			break
		}
		if !errors.Is(err, errorfs.ErrInjected) {
			t.Fatalf("recovery: %v", err)
		}
	}
	m.fuse = 0
	stored, entries := m.log.Stored(), readAll(t, m.log)
	for _, s := range m.states {
		if reflect.DeepEqual(stored, s.stored()) && sameEntries(entries, s.entries) {
			m.states = []model{s}
			return
		}
	}
	t.Fatalf("recovered %+v, which is no state from %+v to %+v", stored, m.states[0].stored(), m.now().stored())
}

func (m *machine) append(t *rapid.T) {
	var batch []core.Entry
	for range rapid.IntRange(1, 6).Draw(t, "entries") {
		z := m.now().last()
		z.Counter++
		if m.rng.IntN(6) == 0 {
			z.Epoch++
		}
		// Few distinct sizes, so that new records line up with torn ones.
		size := rapid.SampledFrom([]int{0, 20, 20, 4096 - recordHeaderBytes, 9000, 70_000}).Draw(t, "bytes")
		e := core.Entry{Zxid: z, Data: bytes.Repeat([]byte{byte(m.rng.Uint32())}, size), IsRoster: size == 20 && m.rng.IntN(3) == 0}
		batch = append(batch, e)
		m.push(m.now().with(e))
	}
	m.done(t, m.log.Append(batch), false)
}

func (m *machine) truncate(t *rapid.T) {
	s := m.now()
	s.entries = s.entries[:rapid.IntRange(0, len(s.entries)).Draw(t, "kept")]
	m.push(s)
	m.done(t, m.log.Truncate(s.last()), false)
}

func (m *machine) reset(t *rapid.T) {
	base := zxid(rapid.Uint64Range(0, 5).Draw(t, "epoch"), rapid.Uint64Range(0, 40).Draw(t, "counter"))
	m.push(model{epochs: m.now().epochs, base: base})
	m.done(t, m.log.Reset(base), true)
}

func (m *machine) saveEpochs(t *rapid.T) {
	s := m.now()
	s.epochs = core.Epochs{Accepted: s.epochs.Accepted + 1, Current: s.epochs.Accepted}
	m.push(s)
	m.done(t, m.log.SaveEpochs(s.epochs), true)
}

func (m *machine) trim(t *rapid.T) {
	s, before := m.now(), m.log.Bytes()
	most := rapid.IntRange(0, len(s.entries)).Draw(t, "trimmable")
	keep := rapid.SampledFrom([]int64{0, 0, 20_000}).Draw(t, "keep bytes")
	base, err := m.log.Trim(s.zxid(most).Counter, keep)
	if err != nil {
		for n := range most + 1 {
			m.push(s.withoutFirst(n))
		}
		m.done(t, err, false)
		return
	}
	n := int(base.Counter - s.base.Counter)
	if n < 0 || n > most || base != s.zxid(n) || m.log.Bytes() < min(before, keep) {
		t.Fatalf("Trim(%d, %d) left base %v and %d bytes", s.zxid(most).Counter, keep, base, m.log.Bytes())
	}
	m.push(s.withoutFirst(n))
	m.done(t, nil, n > 0)
}

func (m *machine) read(t *rapid.T) {
	entries := m.now().entries
	if len(entries) == 0 {
		t.Skip("nothing to read")
	}
	entries = entries[rapid.IntRange(0, len(entries)-1).Draw(t, "skipped"):]
	entries = entries[:rapid.IntRange(1, len(entries)).Draw(t, "wanted")]
	maxBytes := rapid.SampledFrom([]int{0, 20, 10_000, math.MaxInt}).Draw(t, "max bytes")
	got, err := m.log.Read(entries[0].Zxid.Counter, entries[len(entries)-1].Zxid.Counter, maxBytes)

	n := 0
	for total := 0; n < len(entries) && total <= maxBytes; n++ {
		total += len(entries[n].Data)
	}
	if err == nil && !sameEntries(got, entries[:n]) {
		t.Fatalf("read %d entries that differ from the %d wanted", len(got), n)
	}
	m.done(t, err, false)
}

func (m *machine) reopen(t *rapid.T) {
	m.fuse = 0
	m.done(t, m.log.Close(), true)
	m.crash(t)
}

func (m *machine) check(t *rapid.T) {
	if got, want := m.log.Stored(), m.now().stored(); !reflect.DeepEqual(got, want) {
		t.Fatalf("Stored() = %+v, want %+v", got, want)
	}
}

// CrashClone visits files in map order, so a seed fixes the operations but not
// always the blocks that survive. Repeat a failing seed with -count.
func TestLogMatchesModelThroughCrashes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := &machine{
			disk:   vfs.NewCrashableMem(),
			states: []model{{}},
			rng:    rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0)),
		}
		m.crash(t)
		actions := map[string]func(*rapid.T){
			"":         m.check,
			"append":   m.append,
			"truncate": m.truncate,
			"reset":    m.reset,
			"epochs":   m.saveEpochs,
			"trim":     m.trim,
			"read":     m.read,
			"reopen":   m.reopen,
			"crash":    m.crash,
			"flush":    func(t *rapid.T) { m.done(t, m.log.Flush(), false) },
			"sync":     func(t *rapid.T) { m.done(t, m.log.Sync(), true) },
			"seal":     func(t *rapid.T) { m.done(t, m.log.Seal(), false) },
			"arm fuse": func(*rapid.T) { m.fuse = 1 + m.rng.IntN(25) },
			"append and flush": func(t *rapid.T) {
				m.append(t)
				m.done(t, m.log.Flush(), false)
			},
		}
		t.Repeat(actions)
		m.crash(t)
	})
}
