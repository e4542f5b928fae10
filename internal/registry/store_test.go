package registry_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/registry"
	"github.com/acazoo/acazoo/internal/registry/filestore"
	"github.com/acazoo/acazoo/internal/registry/zkstore"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// opener opens the same store at each call.
type opener func() registry.Store

func TestFileStore(t *testing.T) {
	testStore(t, func(t *testing.T) opener {
		dir := t.TempDir()
		return func() registry.Store { return opened(t)(filestore.Open(dir)) }
	})
}

func TestZooKeeperStore(t *testing.T) {
	zk := testkit.StartZooKeeper(t)
	testStore(t, func(t *testing.T) opener {
		return func() registry.Store {
			return opened(t)(zkstore.Open(zkstore.Options{Servers: []string{zk.Address}, Root: "/" + t.Name()}))
		}
	})
}

func opened(t *testing.T) func(registry.Store, error) registry.Store {
	return func(store registry.Store, err error) registry.Store {
		testkit.Check(t, err)
		once := closedOnce{store, sync.OnceValue(store.Close)}
		t.Cleanup(func() { testkit.Check(t, once.Close()) })
		return once
	}
}

// closedOnce lets a test close a store before its clean-up does.
type closedOnce struct {
	registry.Store
	close func() error
}

func (s closedOnce) Close() error { return s.close() }

func patient(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	t.Cleanup(cancel)
	return ctx
}

// change applies changes as a manager does, creating the cluster if need be.
func change(ctx context.Context, store registry.Store, changes ...layout.Change) error {
	for {
		current, revision, err := registry.Load(ctx, store, nil)
		next := current
		if current == nil {
			next = layout.New("test", ring.Ordered)
		}
		for i := 0; i < len(changes) && err == nil; i++ {
			next, err = next.Apply(changes[i])
		}
		if err != nil {
			return err
		}
		documents, err := next.Encode(current == nil || next.Schema != current.Schema)
		if err == nil {
			err = store.Write(ctx, revision, documents)
		}
		if !errors.Is(err, registry.ErrConflict) {
			return err
		}
	}
}

func addNode(name string) layout.Change {
	return layout.Change{Node: &layout.Node{Name: name, Thrift: "h:1", RPC: "h:2", Peer: "h:3"}}
}

func load(t *testing.T, store registry.Store) *layout.Cluster {
	t.Helper()
	cluster, _, err := registry.Load(patient(t), store, nil)
	testkit.Check(t, err)
	return cluster
}

// awaitNode follows the store as a client does, until a node shows up in it.
func awaitNode(ctx context.Context, store registry.Store, name string) <-chan error {
	done := make(chan error, 1)
	go func() {
		for known := (*layout.Cluster)(nil); ctx.Err() == nil && (known == nil || known.Node(name) == nil); {
			if next, err := registry.Next(ctx, store, known); err == nil {
				known = next
			}
		}
		done <- ctx.Err()
	}()
	return done
}

func awaitRegistered(t *testing.T, store registry.Store, want ...string) {
	t.Helper()
	testkit.Await(t, fmt.Sprint("the managers ", want), func() bool {
		got, err := store.Registered(t.Context())
		return err == nil && slices.Equal(got, want)
	})
}

func testStore(t *testing.T, fresh func(*testing.T) opener) {
	t.Run("keeps state and schema", func(t *testing.T) {
		open := fresh(t)
		store := open()
		if load(t, store) != nil {
			t.Fatal("a new store holds a cluster")
		}
		large := &table.Keyspace{Name: "app", Tables: []*table.Def{{Name: table.Name{Table: "t"}, Comment: strings.Repeat("x", 500_000)}}}
		testkit.Check(t, change(patient(t), store, addNode("n1"), layout.Change{AddGroup: &layout.Group{Name: "g1", Members: []string{"n1"}}}))
		testkit.Check(t, change(patient(t), store, layout.Change{Schema: &table.Change{CreateKeyspace: large}}))
		testkit.Check(t, change(patient(t), store, addNode("n2")))
		testkit.Check(t, store.Close())
		if c := load(t, open()); len(c.Nodes) != 2 || c.Owner([]byte("k")) != "g1" || len(c.Schema.Keyspace("app").Tables[0].Comment) != 500_000 {
			t.Errorf("it holds %+v", c)
		}
	})
	t.Run("refuses a write from an old revision", func(t *testing.T) {
		store := fresh(t)()
		testkit.Check(t, change(patient(t), store))
		testkit.Check(t, change(patient(t), store, addNode("n1")))
		for _, revision := range []registry.Revision{registry.Empty, 0} {
			err := store.Write(patient(t), revision, layout.Documents{State: []byte("{}"), Schema: []byte("{}")})
			if !errors.Is(err, registry.ErrConflict) || len(load(t, store).Nodes) != 1 {
				t.Errorf("revision %d gave %v", revision, err)
			}
		}
	})
	t.Run("loses no concurrent change", func(t *testing.T) {
		store, ctx := fresh(t)(), patient(t)
		var writers sync.WaitGroup
		for i := range 12 {
			writers.Go(func() {
				if err := change(ctx, store, addNode(fmt.Sprint("n", i))); err != nil {
					t.Error(err)
				}
			})
		}
		if writers.Wait(); len(load(t, store).Nodes) != 12 {
			t.Errorf("it holds %v", load(t, store).Nodes)
		}
	})
	t.Run("wakes a watcher", func(t *testing.T) {
		store := fresh(t)()
		for _, name := range []string{"n1", "n2", "n3"} {
			seen := awaitNode(patient(t), store, name)
			testkit.Check(t, change(patient(t), store, addNode(name)))
			testkit.Check(t, <-seen)
		}
		ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		defer cancel()
		if _, err := registry.Next(ctx, store, load(t, store)); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("with no change, got %v", err)
		}
	})
	t.Run("lists a manager while it runs", func(t *testing.T) {
		open := fresh(t)
		store := open()
		store.Register("h:4")
		awaitRegistered(t, store, "h:4")
		testkit.Check(t, store.Close())
		awaitRegistered(t, open())
	})
	t.Run("refuses a later format", func(t *testing.T) {
		store := fresh(t)()
		testkit.Check(t, store.Write(patient(t), registry.Empty, layout.Documents{State: []byte(`{"format":2}`), Schema: []byte("{}")}))
		if _, _, err := registry.Load(patient(t), store, nil); err == nil || !strings.Contains(err.Error(), "format version 2") {
			t.Errorf("got %v", err)
		}
	})
}

func TestWatchAndRegistrationRecover(t *testing.T) {
	zk := testkit.StartZooKeeper(t)
	proxy := testkit.StartProxy(t, zk.Address)
	direct := opened(t)(zkstore.Open(zkstore.Options{Servers: []string{zk.Address}}))
	store := opened(t)(zkstore.Open(zkstore.Options{Servers: []string{proxy.Address}, SessionTimeout: time.Second}))
	store.Register("h:4")
	testkit.Check(t, change(patient(t), direct))

	for name, outage := range map[string]func(){
		"expiry":  func() { proxy.Cut(); awaitRegistered(t, direct); proxy.Mend() },
		"restart": func() { zk.Kill(); zk.Start() },
	} {
		awaitRegistered(t, direct, "h:4")
		seen := awaitNode(patient(t), store, name)
		outage()
		awaitRegistered(t, store, "h:4")
		awaitRegistered(t, direct, "h:4")
		testkit.Check(t, change(patient(t), direct, addNode(name)))
		testkit.Check(t, <-seen)
	}
}
