package zab_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"go.uber.org/goleak"

	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/zab"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// journal is a state machine that lists its entries.
type journal struct {
	mu      sync.Mutex
	entries []zab.Entry
	// durable is how many entries survive a crash.
	durable  int
	installs int
}

func lastZxid(entries []zab.Entry) zab.Zxid {
	if len(entries) == 0 {
		return zab.Zxid{}
	}
	return entries[len(entries)-1].Zxid
}

func (j *journal) list() []zab.Entry {
	j.mu.Lock()
	defer j.mu.Unlock()
	return slices.Clip(j.entries)
}

func (j *journal) Applied() zab.Zxid { return lastZxid(j.list()) }

func (j *journal) Durable() zab.Zxid {
	j.mu.Lock()
	defer j.mu.Unlock()
	return lastZxid(j.entries[:j.durable])
}

func (j *journal) Roster() ([]byte, error) {
	for _, entry := range slices.Backward(j.list()) {
		if entry.IsRoster {
			return entry.Data, nil
		}
	}
	return nil, nil
}

func (j *journal) flush() {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.durable = len(j.entries)
}

func (j *journal) Apply(entries []zab.Entry) error {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.entries = append(j.entries, entries...)
	return nil
}

func (j *journal) WriteSnapshot(w io.Writer) error { return json.NewEncoder(w).Encode(j.list()) }

func (j *journal) ReceiveSnapshot(r io.Reader) (zab.Snapshot, error) {
	s := &journalSnapshot{into: j}
	return s, json.NewDecoder(r).Decode(&s.entries)
}

type journalSnapshot struct {
	into    *journal
	entries []zab.Entry
}

func (s *journalSnapshot) Applied() zab.Zxid { return lastZxid(s.entries) }
func (s *journalSnapshot) Discard()          {}

func (s *journalSnapshot) Install() error {
	s.into.mu.Lock()
	defer s.into.mu.Unlock()
	s.into.entries, s.into.durable = s.entries, len(s.entries)
	s.into.installs++
	return nil
}

// member is a Node on a loopback port and a disk that can fail or lose power.
type member struct {
	t       *testing.T
	config  zab.Config
	cluster string
	address string
	// timePerByte slows what it receives from the members that dial it.
	timePerByte time.Duration

	disk         *vfs.MemFS
	syncs        atomic.Int64
	failNextSync atomic.Bool
	// fault, if set at the start, may fail any operation.
	fault     func(errorfs.Op) error
	state     *journal
	transport *zab.Transport
	*zab.Node
}

type slowListener struct {
	net.Listener
	timePerByte time.Duration
}

func (l slowListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	return slowConn{conn, l.timePerByte}, err
}

type slowConn struct {
	net.Conn
	timePerByte time.Duration
}

func (c slowConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	time.Sleep(time.Duration(n) * c.timePerByte)
	return n, err
}

type group []*member

func newGroup(t *testing.T, size int, config zab.Config) group {
	port := testkit.FreePorts(t)
	for i := range size {
		config.Members = append(config.Members, zab.Member{Name: fmt.Sprint("n", i), Address: testkit.Loopback(port + i)})
	}
	var g group
	for _, self := range config.Members {
		config.Group, config.Self, config.Dir, config.Logger = "g", self.Name, "log", testkit.Logger(t).With("node", self.Name)
		m := &member{t: t, config: config, cluster: "test", address: self.Address, disk: vfs.NewCrashableMem(), state: &journal{}}
		t.Cleanup(m.stop)
		g = append(g, m)
	}
	return g
}

func startGroup(t *testing.T, size int, config zab.Config) group {
	g := newGroup(t, size, config)
	g.start()
	return g
}

func (g group) start() {
	for _, m := range g {
		m.start()
	}
}

func (m *member) start() {
	m.config.FS = errorfs.Wrap(m.disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if m.fault != nil {
			return m.fault(op)
		}
		if op.Kind != errorfs.OpFileSync && op.Kind != errorfs.OpFileSyncData {
			return nil
		}
		if m.syncs.Add(1); m.failNextSync.CompareAndSwap(true, false) {
			return errorfs.ErrInjected
		}
		return nil
	}))
	m.transport = zab.NewTransport(m.cluster, slowListener{testkit.Listen(m.t, m.address), m.timePerByte})
	node, err := zab.Start(m.config, m.state, m.transport)
	testkit.Check(m.t, err)
	m.Node = node
}

// stop forgets what the state machine had not flushed, as a process that ends does.
func (m *member) stop() {
	if m.Node != nil {
		_, _ = m.Close(), m.transport.Close()
		m.Node, m.state.entries = nil, slices.Clone(m.state.entries[:m.state.durable])
	}
}

func (g group) losePower() {
	var disks []*vfs.MemFS
	for _, m := range g {
		disks = append(disks, m.disk.CrashClone(vfs.CrashCloneCfg{}))
	}
	for i, m := range g {
		m.stop()
		m.disk = disks[i]
	}
}

func (g group) leader() (leader *member) {
	g[0].t.Helper()
	testkit.Await(g[0].t, "a leader", func() bool {
		for _, m := range g {
			if m.Node != nil && m.Status().Role == zab.Leading {
				leader = m
			}
		}
		return leader != nil
	})
	return leader
}

func (g group) without(m *member) group {
	return slices.DeleteFunc(slices.Clone(g), func(other *member) bool { return other == m })
}

// commit broadcasts entries through whoever leads, and returns the leader's list.
func (g group) commit(count, bytes int) []zab.Entry {
	t := g[0].t
	t.Helper()
	leader := g.leader()
	var last zab.Zxid
	for i := 0; i < count; {
		status := leader.Status()
		zxid, err := leader.Propose(status.Epoch, fmt.Appendf(make([]byte, bytes), "%d", time.Now().UnixNano()))
		if errors.Is(err, zab.ErrBusy) {
			testkit.Await(t, "room", func() bool { return !leader.Status().Busy })
			continue
		}
		testkit.Check(t, err)
		last, i = zxid, i+1
	}
	testkit.Await(t, "the commit", func() bool { return leader.state.Applied() == last })
	return leader.state.list()
}

func (g group) awaitEntries(want []zab.Entry) {
	t := g[0].t
	t.Helper()
	for _, m := range g {
		testkit.Await(t, m.config.Self+" to apply", func() bool { return m.state.Applied() == lastZxid(want) })
		same := func(a, b zab.Entry) bool { return a.Zxid == b.Zxid && string(a.Data) == string(b.Data) }
		if !slices.EqualFunc(m.state.list(), want, same) {
			t.Fatalf("%s has other entries than its leader", m.config.Self)
		}
	}
}
