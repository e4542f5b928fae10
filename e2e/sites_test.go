package e2e

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/geo"
	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/internal/testkit/history"
	"github.com/acazoo/acazoo/table"
)

var rowsTable = table.Name{Keyspace: keyspace, Table: family}

// TestChaosAcrossSites has all sites contend for the same cells, so that most faults meet a transfer.
func TestChaosAcrossSites(t *testing.T) {
	t.Parallel()
	w, c := startWorld(t, 4*time.Millisecond), newChaos(t)
	c.deployment = &deployment{cluster: w.sites[0].cluster}
	c.acazoo("create", history.Counters.String(), "--value-type", "CounterColumnType")
	joined := []*geo.Site{w.sites[0].join(), w.sites[1].join(), w.sites[2].join()}
	for end := time.Now().Add(*chaosSpan); c.counts["rounds"] == 0 || time.Now().Before(end); c.counts["rounds"]++ {
		var h history.History
		var load sync.WaitGroup
		cells := history.Cells(fmt.Sprint(c.counts["rounds"], "/"))
		loading, stop := context.WithCancel(t.Context())
		t.Cleanup(load.Wait)
		for i, s := range w.sites {
			seed := c.random.Uint64()
			for _, n := range s.nodes[:2] {
				viaThrift, hangUp := thriftCaller(n.Thrift)
				load.Go(func() { c.callUntil(loading, &h, cells, viaThrift, seed+uint64(n.PID)); hangUp() })
			}
			load.Go(func() { c.callUntil(loading, &h, cells, siteCaller(joined[i]), seed) })
		}
		for _, fault := range c.random.Perm(9) {
			s, undo := w.sites[fault%3], func() { w.partition() }
			switch fault / 3 {
			case 0: // at the first site, that is the directory's
				leader := s.leader()
				kill(leader)
				undo = func() { restart(leader) }
			case 1:
				w.isolate(fault % 3)
			default:
				w.partition(allLinks[fault%3])
			}
			time.Sleep(time.Duration(c.random.IntN(1500)) * time.Millisecond)
			undo()
			time.Sleep(time.Duration(200+c.random.IntN(800)) * time.Millisecond)
		}
		stop()
		load.Wait()
		for _, call := range cells.Reads() {
			for _, s := range joined {
				testkit.Await(t, "a read", func() bool {
					_, err := h.Record(call, func() (history.Result, error) { return siteCaller(s)(t.Context(), call) })
					return err == nil
				})
			}
		}
		testkit.Check(t, h.Check(5*testkit.Patience))
		if c.counts["answered"] += h.Answered; h.Answered < 300 {
			t.Fatalf("only %d calls were answered", h.Answered)
		}
		c.counts["refused"], c.counts["in doubt"] = c.counts["refused"]+h.Refused, c.counts["in doubt"]+h.InDoubt
	}
	for _, s := range w.sites {
		s.awaitVerified()
	}
	t.Log(c.counts)
}

func TestCutOffSiteServesWhatItHoldsAndNamesWhatItLacks(t *testing.T) {
	t.Parallel()
	w := startWorld(t, 0, "--replicas", "1")
	far, near := w.sites[2].nodes[0].session(), w.sites[1].nodes[0].session()
	testkit.Check(t, errors.Join(far.put("owned", 1, "c", "1"), near.put("shared", 1, "c", "2"), near.put("elsewhere", 1, "c", "3")))
	_, err := far.get("shared")
	testkit.Check(t, err)
	goClient := w.sites[2].join()
	if name := goClient.Name(); name != "s3" {
		t.Errorf("it has joined %s", name)
	}
	w.isolate(2)
	testkit.Check(t, far.put("owned", 2, "c", "4"))
	for key, want := range map[string]string{"owned": "4", "shared": "2"} {
		if row, err := far.get(key); err != nil || row["c"] != want {
			t.Errorf("%s: %v, %v", key, row, err)
		}
	}
	if _, refused := errors.AsType[*cassandra.UnavailableException](far.put("shared", 2, "c", "never")); !refused {
		t.Error("it has written a row that it only shares")
	}
	if _, err := goClient.Get(t.Context(), rowsTable, []byte("elsewhere"), table.Slice{}); !errors.Is(err, client.ErrUnavailable) || !strings.Contains(err.Error(), "not at this site") {
		t.Errorf("a row of another site: %v", err)
	}
	if _, err := w.sites[1].join().Get(t.Context(), rowsTable, []byte("owned"), table.Slice{}); !errors.Is(err, client.ErrUnavailable) || !strings.Contains(err.Error(), "site s3 cannot be reached") {
		t.Errorf("a row of the site that is cut off: %v", err)
	}
	if row, err := w.sites[0].nodes[0].session().get("shared"); err != nil || row["c"] != "2" {
		t.Errorf("the others read %v, %v", row, err)
	}

	// An atomic batch that meets the cut is completed after it.
	if err := near.putAtomically([]string{"owned", "elsewhere"}, "both"); err == nil {
		t.Error("the batch has crossed the cut")
	}
	w.partition()
	testkit.Await(t, "the batch", func() bool { row, _ := near.get("owned"); return len(row) == 2 && row["c"] == "4" })
}

func TestDevSitesShareASchemaAndWholeRowsOverTLS(t *testing.T) {
	t.Parallel()
	authority := testkit.NewAuthority(t)
	flags := []string{"--sites", "3", "--replicas", "1", "--site-delay", "10ms", "--set", "thrift.tls=false"}
	for _, setting := range authority.Settings() {
		flags = append(flags, "--set", setting)
	}
	c := startCluster(t, flags...)
	at := func(site int, args ...string) []string {
		return append(args, "--cluster", c.nodes[site].RPC, "--ca", authority.CA)
	}
	expect := func(want string, args []string) {
		t.Helper()
		if out, stderr, err := run(args...); err != nil || !strings.HasSuffix(out, want) {
			t.Fatalf("%q: %s%s", args, out, stderr)
		}
	}
	expect("", at(2, "create", "app.rows"))
	expect("", at(0, "put", "app.rows", "k", "brief=1", "--ttl", "1h"))
	expect("", at(0, "delete", "app.rows", "k", "gone", "--timestamp", "10"))
	sessions := []*session{c.nodes[0].session(), c.nodes[1].session(), c.nodes[2].session()}
	for i := range 30 {
		testkit.Check(t, sessions[i%3].put("k", 5, "gone", "late", fmt.Sprint("wide", i), strings.Repeat("x", 4000)))
	}
	if row, err := sessions[0].get("k"); err != nil || len(row) != 31 || row["gone"] != "" || c.nodes[2].Site != "s3" {
		t.Errorf("it has %d columns, or the deleted one: %v", len(row), err)
	}
	expect("", at(1, "delete", "app.rows", "k"))
	expectFailure(t, "found nothing", at(0, "get", "app.rows", "k")...)
	expectFailure(t, "get_range_slices", at(1, "scan", "app.rows")...)
	expectFailure(t, "not for applications", at(1, "put", "acazoo_geo.rights", "k", "c=1")...)
	if err := sessions[1].Truncate(t.Context(), family); err == nil || !strings.Contains(err.Error(), "truncate cannot") {
		t.Errorf("truncate: %v", err)
	}

	expect("", at(1, "append", "orders", "tea", "--id", "1"))
	expect("", at(1, "append", "orders", "tea", "--id", "1"))
	expect("tea\n", at(1, "appended", "orders"))
	c.dev.stop(syscall.SIGTERM)
	c.start()
	expect("", at(2, "append", "orders", "two\nlines"))
	testkit.Await(t, "the log to settle", func() bool {
		out, _, _ := run(at(0, "appended", "orders")...)
		return slices.Equal(slices.Sorted(strings.Lines(out)), []string{`"two\nlines"` + "\n", "tea\n"})
	})
	expectFailure(t, "not a site", startCluster(t, "--replicas", "1").command("append", "orders", "tea")...)
}

func TestHoldsAreExclusiveInOrderAndFenced(t *testing.T) {
	t.Parallel()
	w, key, whole := startWorld(t, 10*time.Millisecond, "--replicas", "1"), []byte("k"), table.Slice{}
	acquire := func(s *geo.Site) *geo.Hold {
		hold, err := s.Acquire(t.Context(), rowsTable, key, 2*time.Second)
		testkit.Check(t, err)
		return hold
	}
	add := func(hold *geo.Hold, letter byte) error {
		cells, err := hold.Get(t.Context(), whole)
		if err == nil {
			_, err = hold.Mutate(t.Context(), table.Mutation{Puts: []table.Put{{Name: theColumn, Value: append(append(cells, table.Cell{})[0].Value, letter)}}})
		}
		return err
	}
	joined := []*geo.Site{w.sites[0].join(), w.sites[1].join(), w.sites[2].join()}
	text := func() string {
		cells, err := joined[0].Get(t.Context(), rowsTable, key, whole)
		testkit.Check(t, err)
		return string(cells[0].Value)
	}

	// Three wait at one site and one at another, behind a holder that outlasts its lease.
	first, began := acquire(joined[0]), time.Now()
	var clients sync.WaitGroup
	tickets := func(site int) int {
		queue, err := w.sites[site].client().Table("acazoo_geo", "queues").GetSlice(t.Context(), key, whole)
		testkit.Check(t, err)
		return len(queue)
	}
	for i, site := range []int{1, 1, 2, 1} {
		queued := tickets(site) + tickets(0)
		clients.Go(func() {
			hold, err := joined[site].Acquire(t.Context(), rowsTable, key, 2*time.Second)
			if err != nil || errors.Join(add(hold, 'a'+byte(i)), hold.Release(t.Context())) != nil {
				t.Errorf("client %d has failed: %v", i, err)
			}
		})
		testkit.Await(t, "the client to queue", func() bool { return tickets(site)+tickets(0) >= queued+[]int{2, 1, 2, 1}[i] })
	}
	testkit.Await(t, "renewals", func() bool { testkit.Check(t, add(first, '.')); text(); return time.Since(began) > 3*time.Second })
	testkit.Check(t, first.Release(t.Context()))
	if clients.Wait(); strings.TrimLeft(text(), ".") != "abdc" || !errors.Is(add(first, '!'), geo.ErrHoldLost) {
		t.Errorf("the row holds %q", text())
	}

	// A client that dies blocks nobody for ever, and one that has lost its turn cannot write.
	dead := w.sites[1].join()
	acquire(dead)
	dead.Close()
	late := acquire(joined[1])
	w.partition([2]int{0, 1})
	next := acquire(joined[2])
	testkit.Check(t, add(next, 'x'))
	w.partition()
	testkit.Await(t, "the late client's refusal", func() bool { return errors.Is(add(late, '!'), geo.ErrHoldLost) })
	if testkit.Check(t, add(next, 'y')); !strings.HasSuffix(text(), "abdcxy") {
		t.Errorf("the row holds %q", text())
	}
}

func TestAppendsGoOnThroughPartitionsAndConverge(t *testing.T) {
	t.Parallel()
	for seed, announce := range []string{"0s", "100ms"} {
		w := startWorld(t, 2*time.Millisecond, "--replicas", "1", "--set", "geo.announce="+announce)
		random, appended := rand.New(rand.NewPCG(uint64(seed), 0)), 0
		joined, views := []*geo.Site{w.sites[0].join(), w.sites[1].join(), w.sites[2].join()}, make([][]string, 3)
		look := func(i int) (settled int) {
			var view []string
			for entry, err := range joined[i].Entries(t.Context(), "log", 0) {
				testkit.Check(t, err)
				view, settled = append(view, string(entry.Value)), max(settled, int(entry.Position))
			}
			if kept := slices.DeleteFunc(slices.Clone(view), func(v string) bool { return !slices.Contains(views[i], v) }); !slices.Equal(kept, views[i]) {
				t.Fatalf("seed %d: site %d had %v, and now has %v", seed, i, views[i], view)
			}
			views[i] = view
			return settled
		}
		for round := range 8 {
			w.partition(slices.DeleteFunc(slices.Clone(allLinks), func([2]int) bool { return round%4 != 0 && random.IntN(3) > 0 })...)
			for range 12 {
				i, values := random.IntN(3), []string{fmt.Sprint(appended), fmt.Sprint(appended + 1)}
				var appenders sync.WaitGroup
				for _, value := range append(values, values[0]) {
					appenders.Go(func() {
						if err := joined[i].AppendOnce(t.Context(), "log", value, []byte(value)); err != nil {
							t.Error(err)
						}
					})
				}
				appenders.Wait()
				appended += 2
				if look(i); !slices.Contains(views[i], values[0]) || !slices.Contains(views[i], values[1]) {
					t.Fatalf("seed %d: site %d lacks its own %v", seed, i, values)
				}
				look(random.IntN(3))
			}
		}
		w.partition()
		testkit.Await(t, "the sites to converge", func() bool { return min(look(0), look(1), look(2)) >= appended })
		if len(views[0]) != appended || !slices.Equal(views[0], views[1]) || !slices.Equal(views[0], views[2]) {
			t.Errorf("seed %d: of %d entries the sites have %v", seed, appended, views)
		}

		// The third site gets the second's entry from the first, and a reader resumes.
		w.partition([2]int{1, 2})
		testkit.Check(t, joined[1].Append(t.Context(), "log", []byte("last")))
		testkit.Await(t, "the entry to go round", func() bool { return look(2) > appended })
		for entry, err := range joined[2].Entries(t.Context(), "log", uint64(appended)) {
			if err != nil || !reflect.DeepEqual(entry, geo.Entry{Value: []byte("last"), Site: "s2", Position: uint64(appended + 1)}) {
				t.Errorf("it resumes with %+v", entry)
			}
		}
	}
}
