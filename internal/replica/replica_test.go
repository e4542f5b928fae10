package replica

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

func TestFault24RepeatedWriteIsNotAppliedAgain(t *testing.T) {
	for name, disturb := range map[string]func(g group, late *member){
		"by the same leader": func(group, *member) {},
		"by the next leader": func(g group, _ *member) { g.elect(g.follower()) },
		"after power loss":   func(g group, late *member) { late.start(); g.losePowerAndRestart() },
		"by a leader that got it in a snapshot": func(g group, late *member) {
			leader := g.leader()
			testkit.Await(late.t, "a trim", func() bool {
				leader.put("filler", strings.Repeat("x", 8000))
				return leader.Status().Trimmed > 10
			})
			late.start()
			g.elect(late)
		},
	} {
		t.Run(name, func(t *testing.T) {
			g := startGroup(t, 3, 0)
			late := g.follower()
			late.stop()
			once := g.leader().fresh()
			stamp := g.leader().write(once, setting("k", "first")).Stamp
			g.leader().put("k", "second")

			disturb(g, late)
			if again := g.leader().write(once, setting("k", "first")).Stamp; again != stamp {
				t.Errorf("the repeat got stamp %d, not %d", again, stamp)
			}
			g.leader().expect("k", "second")
		})
	}
}

func TestSimultaneousRepeatsShareOneEntry(t *testing.T) {
	leader := startGroup(t, 3, 0).leader()
	once, logged := leader.fresh(), leader.Status().Logged
	var writers sync.WaitGroup
	for range 20 {
		writers.Go(func() {
			if _, err := leader.Write(background, time.Second, once, setting("k", "v")); err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	if entries := leader.Status().Logged - logged; entries != 1 {
		t.Errorf("they made %d entries", entries)
	}
}

func TestWriteOlderThanTheRetryTableIsRefused(t *testing.T) {
	g := startGroup(t, 1, 5)
	once := g.leader().fresh()
	g.leader().write(once, setting("k", "first"))
	for i := range 20 {
		g.leader().put("k", fmt.Sprint(i))
	}
	for range 2 {
		leader := g.leader()
		_, err := leader.Write(background, time.Second, once, setting("k", "first"))
		leader.mu.Lock() // a write is answered before it is applied
		records := len(leader.retries.outcomes)
		leader.mu.Unlock()
		if _, ok := errors.AsType[*native.ForgottenError](err); !ok || records != 5 {
			t.Errorf("got %v, with %d records", err, records)
		}
		leader.expect("k", "19")
		leader.stop()
		leader.start()
	}
}

func TestRepeatOfAWriteToADroppedTableStillSucceeds(t *testing.T) {
	leader := startGroup(t, 1, 0).leader()
	once := leader.fresh()
	stamp := leader.write(once, setting("k", "v")).Stamp
	leader.alter(table.Change{DropTable: &users})
	if leader.write(once, setting("k", "v")).Stamp != stamp {
		t.Error("the stamp changed")
	}
	if _, err := leader.Write(background, time.Second, leader.fresh(), setting("k", "v")); !errors.Is(err, table.ErrNoTable) {
		t.Errorf("a new write got %v", err)
	}
	leader.alter(table.Change{CreateTable: &table.Def{Name: users}})
	leader.expect("k", "")
}

func TestStampsRiseWhenTheNextLeadersClockIsBehind(t *testing.T) {
	g := startGroup(t, 3, 0)
	before, slow := g.leader().put("k", "old"), g.follower()
	slow.skew.Store(int64(-time.Hour))
	g.elect(slow)
	if after := slow.put("k", "new"); after <= before {
		t.Errorf("stamp %d followed %d", after, before)
	}
	slow.expect("k", "new")
}

func TestTTLCountsFromTheCommitStamp(t *testing.T) {
	leader := startGroup(t, 1, 0).leader()
	mutations := setting("k", "v")
	mutations[0].Puts[0].TTL = 3600
	leader.write(leader.fresh(), mutations)
	leader.skew.Store(int64(50 * time.Minute))
	leader.expect("k", "v")
	leader.skew.Store(int64(time.Hour))
	leader.expect("k", "")
}

func TestInvalidBatchWritesNothing(t *testing.T) {
	leader := startGroup(t, 1, 0).leader()
	_, err := leader.Write(background, time.Second, leader.fresh(), append(setting("k", "v"), setting("", "v")...))
	if !errors.Is(err, table.ErrInvalid) {
		t.Errorf("got %v", err)
	}
	leader.expect("k", "")
}

func TestFollowerNamesTheLeader(t *testing.T) {
	g := startGroup(t, 3, 0)
	_, err := g.follower().Read(background, time.Second, reading("k"))
	if e, ok := errors.AsType[*native.NotLeaderError](err); !ok || e.Leader != g.leader().options.Log.Self {
		t.Errorf("got %v", err)
	}
}

func TestFullBacklogSlowsWritersDown(t *testing.T) {
	leader := startGroup(t, 1, 0).leader()
	leader.stop()
	leader.options.Store.MemtableBytes = 128 << 20
	leader.start()
	value := strings.Repeat("x", 2<<20)
	var writers sync.WaitGroup
	for i := range 12 {
		once := leader.fresh()
		writers.Go(func() {
			if _, err := leader.Write(background, testkit.Patience, once, setting(fmt.Sprint(i), value)); err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	leader.expect("11", value)
}

func TestScanPagesThroughEveryRowOnce(t *testing.T) {
	leader := startGroup(t, 1, 0).leader()
	for i := range 25 {
		leader.put(fmt.Sprint(i), "v")
	}
	seen, pages := map[string]int{}, 0
	for scan := (native.Scan{Table: users, MaxRows: 10}); pages == 0 || len(scan.From) > 0; pages++ {
		page, err := leader.Scan(background, time.Second, scan)
		testkit.Check(t, err)
		for _, row := range page.Rows {
			if seen[string(row.Key)]++; seen[string(row.Key)] > 1 {
				t.Errorf("%s came twice", row.Key)
			}
		}
		scan.From = page.Next
	}
	if len(seen) != 25 || pages != 3 {
		t.Errorf("%d rows came in %d pages", len(seen), pages)
	}
}

func TestWriteThatWouldSwellIsRefusedBeforeItIsEncoded(t *testing.T) {
	leader := startGroup(t, 1, 0).leader()
	super := make([]byte, 60_000)
	for want, m := range map[string]table.Mutation{
		"32 MiB": {Deletes: slices.Repeat([]table.Delete{{Super: super, Name: []byte("c")}}, 100_000)},
		"262144": {Puts: make([]table.Put, 300_000)},
	} {
		_, err := leader.Write(background, time.Second, leader.fresh(), []table.Mutation{m})
		if !errors.Is(err, table.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, without %q", err, want)
		}
	}
}

func TestGroupRefusesKeysThatItDoesNotOwn(t *testing.T) {
	leader := startGroup(t, 1, 0).leader()
	leader.configure(leader.config.Load().Schema, "g1", "g2")
	owned := 0
	for i := range 40 {
		key := fmt.Sprint(i)
		_, writeErr := leader.Write(background, time.Second, leader.fresh(), setting(key, "v"))
		_, readErr := leader.Read(background, time.Second, reading(key))
		for _, err := range []error{writeErr, readErr} {
			if leader.config.Load().ring.Find(ring.Murmur3.Token([]byte(key))).Owner == "g1" {
				testkit.Check(t, err)
				owned++
			} else if e, ok := errors.AsType[*native.WrongGroupError](err); !ok || e.ConfigVersion != 2 {
				t.Errorf("key %s got %v", key, err)
			}
		}
	}
	_, err := leader.Scan(background, time.Second, native.Scan{Table: users})
	if _, ok := errors.AsType[*native.WrongGroupError](err); !ok || owned == 0 || owned == 80 {
		t.Errorf("a scan of the whole ring got %v, and %d requests were served", err, owned)
	}
}

func TestTimelineReadIsRefusedByAReplicaThatIsBehindTheReader(t *testing.T) {
	g := startGroup(t, 3, 0)
	follower, read := g.follower(), reading("k")
	read.Freshness = native.Freshness{Timeline: true, AtLeast: g.leader().put("k", "v")}
	testkit.Await(t, "the follower to answer", func() bool {
		reply, err := follower.Read(background, 0, read)
		if err == nil && (len(reply.Rows[0].Cells) != 1 || reply.Stamp < read.AtLeast) {
			t.Fatalf("it answered %+v", reply)
		}
		return err == nil
	})
	read.AtLeast++
	if _, err := follower.Read(background, 0, read); !errors.Is(err, fault.ErrUnavailable) {
		t.Errorf("got %v", err)
	}
}

func TestReadsAndConditionsSeeAWriteThatIsAnsweredButNotApplied(t *testing.T) {
	leader := startGroup(t, 3, 0).leader()
	var version table.Stamp
	for i := range 300 {
		m := setting("k", fmt.Sprint(i))
		m[0].If = []table.Condition{{Name: []byte("c"), Version: version}}
		reply := leader.write(leader.fresh(), m)
		if version = reply.Stamp; reply.Rejected {
			t.Fatalf("write %d met %+v", i, reply.Current)
		}
		if i%2 == 0 {
			leader.expect("k", fmt.Sprint(i))
		}
	}
}
