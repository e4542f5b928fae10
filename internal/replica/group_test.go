package replica

import (
	"context"
	"crypto/rand"
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/lsm"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
	"github.com/acazoo/acazoo/zab"
)

var (
	background = context.Background()
	users      = table.Name{Keyspace: "app", Table: "users"}
	visits     = table.Name{Keyspace: "app", Table: "visits"}
)

// member is a whole replica, on a loopback port and a disk in memory.
type member struct {
	t         *testing.T
	options   Options
	address   string
	disk      *vfs.MemFS
	wrapStore func(vfs.FS) vfs.FS
	// skew is added to its clock.
	skew atomic.Int64
	*Replica
}

type group []*member

// startGroup returns a group with one table, and a log so short that a member
// that is away soon needs a snapshot.
func startGroup(t *testing.T, size, retryRecords int) group {
	return startGroupWith(t, size, func(m *member) { m.options.RetryRecords = retryRecords })
}

func startGroupWith(t *testing.T, size int, adjust func(*member)) group {
	port := testkit.FreePorts(t)
	var members []zab.Member
	for i := range size {
		members = append(members, zab.Member{Name: fmt.Sprint("n", i), Address: testkit.Loopback(port + i)})
	}
	var g group
	for _, self := range members {
		m, logger := &member{t: t, address: self.Address, disk: vfs.NewCrashableMem()}, testkit.Logger(t).With("node", self.Name)
		m.options = Options{
			Dir:   "g1",
			Log:   zab.Config{Group: "g1", Self: self.Name, Members: members, RetentionBytes: 64 << 10, Logger: logger},
			Store: lsm.Options{MemtableBytes: 256 << 10, Logger: logger},
			Clock: func() time.Time { return time.Now().Add(time.Duration(m.skew.Load())) },
		}
		adjust(m)
		t.Cleanup(m.stop)
		m.start()
		g = append(g, m)
	}
	for _, m := range g {
		testkit.Await(t, "all to join", func() bool { return m.Status().Role == native.RoleFollower || m.Status().Role == native.RoleLeader })
	}
	counters, err := table.ParseType("CounterColumnType")
	testkit.Check(t, err)
	defs := []*table.Def{{Name: users}, {Name: visits, ValueType: counters}}
	g.leader().alter(table.Change{CreateKeyspace: &table.Keyspace{Name: users.Keyspace, Tables: defs}})
	return g
}

func (m *member) start() {
	m.options.Log.FS, m.options.Store.FS = m.disk, m.disk
	if m.wrapStore != nil {
		m.options.Store.FS = m.wrapStore(m.disk)
	}
	m.options.Transport = zab.NewTransport("test", testkit.Listen(m.t, m.address))
	r, err := Open(m.options)
	testkit.Check(m.t, err)
	m.Replica = r
}

func (m *member) stop() {
	if m.Replica != nil {
		testkit.Check(m.t, m.Close())
		testkit.Check(m.t, m.options.Transport.Close())
		m.Replica = nil
	}
}

func (g group) losePowerAndRestart() {
	var disks []*vfs.MemFS
	for _, m := range g {
		disks = append(disks, m.disk.CrashClone(vfs.CrashCloneCfg{}))
	}
	for i, m := range g {
		m.stop()
		m.disk = disks[i]
	}
	for _, m := range g {
		m.start()
	}
}

func (g group) withRole(role string) (found *member) {
	g[0].t.Helper()
	testkit.Await(g[0].t, "a "+role, func() bool {
		for _, m := range g {
			if m.Replica != nil && m.Status().Role == role {
				found = m
			}
		}
		return found != nil
	})
	return found
}

func (g group) leader() *member   { return g.withRole(native.RoleLeader) }
func (g group) follower() *member { return g.withRole(native.RoleFollower) }

func (g group) elect(m *member) {
	m.t.Helper()
	testkit.Await(m.t, "a handover", func() bool {
		return g.leader().Handover(background, time.Second, m.options.Log.Self, "test") == nil && g.leader() == m
	})
}

func (m *member) fresh() native.Once {
	once := native.Once{Since: table.Stamp(m.appliedStamp.Load())}
	_, _ = rand.Read(once.ID[:])
	return once
}

func (m *member) alter(change table.Change) {
	m.t.Helper()
	schema, err := m.config.Load().Schema.Apply(change)
	testkit.Check(m.t, err)
	m.configure(schema, "g1")
}

func (m *member) configure(schema *table.Schema, owners ...string) {
	m.t.Helper()
	cluster := &layout.Cluster{ConfigVersion: m.config.Load().Version + 1, Schema: schema, Ring: ring.Divide(ring.Murmur3, owners)}
	testkit.Check(m.t, m.Configure(background, cluster))
}

func setting(key, value string) []table.Mutation {
	return []table.Mutation{{Table: users, Key: []byte(key), Puts: []table.Put{{Name: []byte("c"), Value: []byte(value)}}}}
}

func (m *member) write(once native.Once, mutations []table.Mutation) native.WriteReply {
	m.t.Helper()
	reply, err := m.Write(background, testkit.Patience, once, mutations)
	testkit.Check(m.t, err)
	return reply
}

func (m *member) put(key, value string) table.Stamp {
	m.t.Helper()
	return m.write(m.fresh(), setting(key, value)).Stamp
}

func reading(key string) native.Read { return native.Read{Table: users, Keys: [][]byte{[]byte(key)}} }

func (m *member) expect(key, want string) {
	m.t.Helper()
	reply, err := m.Read(background, time.Second, reading(key))
	testkit.Check(m.t, err)
	got := ""
	for _, cell := range reply.Rows[0].Cells {
		got += string(cell.Value)
	}
	if got != want {
		m.t.Fatalf("%s holds %q, not %q", key, got, want)
	}
}
