package node_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/internal/testkit/testcluster"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// faultyDisk is the real disk, with faults that a test turns on.
type faultyDisk struct {
	vfs.FS
	nearlyFull atomic.Bool
	fault      atomic.Pointer[errorfs.InjectorFunc]
}

func newFaultyDisk() *faultyDisk {
	d := new(faultyDisk)
	d.FS = errorfs.Wrap(vfs.Default, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if fault := d.fault.Load(); fault != nil {
			return (*fault)(op)
		}
		return nil
	}))
	return d
}

func (d *faultyDisk) GetDiskUsage(string) (vfs.DiskUsage, error) {
	if d.nearlyFull.Load() {
		return vfs.DiskUsage{AvailBytes: 1 << 20}, nil
	}
	return vfs.DiskUsage{AvailBytes: 1 << 40}, nil
}

func (d *faultyDisk) onSync(path string, fault func() error) {
	d.fault.Store(new(errorfs.InjectorFunc(func(op errorfs.Op) error {
		if (op.Kind == errorfs.OpFileSync || op.Kind == errorfs.OpFileSyncData) && strings.Contains(op.Path, path) {
			return fault()
		}
		return nil
	})))
}

// fixture is two groups on three nodes, with n1 leading g1.
type fixture struct {
	t      *testing.T
	ctx    context.Context
	disks  [3]*faultyDisk
	router *route.Router
	client *client.Client
	rows   *client.Table
}

func start(t *testing.T) *fixture {
	t.Parallel()
	f := &fixture{t: t, ctx: t.Context(), disks: [3]*faultyDisk{newFaultyDisk(), newFaultyDisk(), newFaultyDisk()}}
	c, err := testcluster.StartOn([3]vfs.FS{f.disks[0], f.disks[1], f.disks[2]}, 2, ring.Murmur3, "storage.memtable_size=64KiB")
	testkit.Check(t, err)
	t.Cleanup(func() { _ = c.Close() })
	f.client, err = client.Connect(f.ctx, client.Config{Nodes: c.RPC, Timeout: testkit.Patience})
	testkit.Check(t, err)
	t.Cleanup(func() { _ = f.client.Close() })
	testkit.Check(t, f.client.CreateTable(f.ctx, table.Def{Name: table.Name{Keyspace: "app", Table: "rows"}}))
	f.rows = f.client.Table("app", "rows")
	layout, err := route.Discover(f.ctx, c.RPC, native.Credentials{})
	testkit.Check(t, err)
	f.router = route.New(layout, route.Options{Timeout: testkit.Patience})
	t.Cleanup(f.router.Close)
	_, err = f.router.Elect(f.ctx, "g1", "n1")
	testkit.Check(t, err)
	testkit.Check(t, f.write())
	return f
}

// write puts enough rows to reach both groups, and to fill a memtable soon.
func (f *fixture) write() error {
	var batch []table.Mutation
	for i := range 20 {
		batch = append(batch, table.Mutation{
			Table: f.rows.Name(), Key: fmt.Append(nil, i), Puts: []table.Put{{Name: []byte("c"), Value: bytes.Repeat([]byte("v"), 2000)}},
		})
	}
	return f.client.Batch(f.ctx, batch)
}

func (f *fixture) member(group, node int) route.MemberStatus {
	return f.router.Status(f.ctx).Groups[group].Members[node]
}

func inService(m route.MemberStatus) bool { return m.Role == "leader" || m.Role == "follower" }

func (f *fixture) writeUntil(what string, holds func() bool) {
	f.t.Helper()
	testkit.Await(f.t, what, func() bool {
		testkit.Check(f.t, f.write())
		return holds()
	})
}

func TestNearlyFullDiskRefusesWritesServesReadsAndRecovers(t *testing.T) {
	f := start(t)
	for i, node := range []string{"n1", "n2"} {
		f.disks[i].nearlyFull.Store(true)
		var err error
		testkit.Await(t, "a refusal", func() bool { err = f.write(); return errors.Is(err, client.ErrDiskFull) })
		if !strings.Contains(err.Error(), node+" has less than storage.min_free_space") {
			t.Errorf("the refusal is %v", err)
		}
		_, err = f.rows.Get(f.ctx, []byte("1"), []byte("c"))
		testkit.Check(t, err)
		spare := table.Name{Keyspace: "app", Table: "spare"}
		testkit.Check(t, errors.Join(f.client.CreateTable(f.ctx, table.Def{Name: spare}), f.client.DropTable(f.ctx, spare)))
		f.disks[i].nearlyFull.Store(false)
		testkit.Await(t, "writes to resume", func() bool { return f.write() == nil })
	}
}

func TestReplicaThatRanOutOfSpaceComesBackWithIt(t *testing.T) {
	f := start(t)
	for _, path := range []string{"g1/log", ".sst", "MANIFEST"} {
		f.disks[0].onSync(path, func() error { return syscall.ENOSPC })
		f.writeUntil("it to stop", func() bool { return f.member(0, 0).Role == "stopped" })
		f.disks[0].fault.Store(nil)
		f.writeUntil("it to come back", func() bool { return inService(f.member(0, 0)) && inService(f.member(1, 0)) })
	}
}

func TestFailedSyncStopsOneReplicaForGoodAndNotTheNodesOthers(t *testing.T) {
	for _, path := range []string{"g1/log", "g1/store", "g1/store/gen-000001/MANIFEST"} {
		t.Run(path, func(t *testing.T) {
			f := start(t)
			var failed atomic.Bool
			f.disks[0].onSync(path, func() error {
				if failed.Swap(true) {
					return nil
				}
				return syscall.EIO
			})
			f.writeUntil("it to stop", func() bool { return f.member(0, 0).Role == "stopped" })
			// By the time that a replica of another node has come back, this one would have too.
			f.disks[1].onSync("g2/log", func() error { return syscall.ENOSPC })
			f.writeUntil("the other to stop", func() bool { return f.member(1, 1).Role == "stopped" })
			f.disks[1].fault.Store(nil)
			f.writeUntil("the other to come back", func() bool { return inService(f.member(1, 1)) })
			if m := f.member(0, 0); m.Role != "stopped" || !strings.Contains(m.Failure, "input/output error") || !inService(f.member(1, 0)) {
				t.Errorf("the replica is %+v, and its neighbour %+v", m, f.member(1, 0))
			}
		})
	}
}

func TestFault20LeaderWhoseDiskHangsResigns(t *testing.T) {
	f := start(t)
	hang, release := context.WithCancel(f.ctx)
	f.disks[0].onSync("", func() error { <-hang.Done(); return nil })
	f.writeUntil("another to lead", func() bool { return f.member(0, 1).Role == "leader" || f.member(0, 2).Role == "leader" })
	release()
	f.writeUntil("it to follow", func() bool { return inService(f.member(0, 0)) })
}
