package replica

import (
	"math"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/table"
)

func settingIf(value string, conditions ...table.Condition) []table.Mutation {
	mutations := setting("k", value)
	mutations[0].If = conditions
	return mutations
}

func adding(deltas ...int64) []table.Mutation {
	m := table.Mutation{Table: visits, Key: []byte("k")}
	for _, delta := range deltas {
		m.Adds = append(m.Adds, table.Add{Name: []byte("c"), Delta: delta})
	}
	return []table.Mutation{m}
}

func TestConditions(t *testing.T) {
	leader := startGroup(t, 1, 0).leader()
	c, other := []byte("c"), []byte("other")
	if leader.write(leader.fresh(), settingIf("v", table.Condition{})).Rejected {
		t.Fatal("the row was not absent")
	}
	for name, test := range map[string]struct {
		conditions func(version table.Stamp) []table.Condition
		holds      bool
		current    int
	}{
		"version":      {func(v table.Stamp) []table.Condition { return []table.Condition{{Name: c, Version: v}} }, true, 0},
		"old version":  {func(v table.Stamp) []table.Condition { return []table.Condition{{Name: c, Version: v - 1}} }, false, 1},
		"value":        {func(table.Stamp) []table.Condition { return []table.Condition{{Name: c, Value: []byte("v")}} }, true, 0},
		"other value":  {func(table.Stamp) []table.Condition { return []table.Condition{{Name: c, Value: []byte{}}} }, false, 1},
		"absent":       {func(table.Stamp) []table.Condition { return []table.Condition{{Name: other}} }, true, 0},
		"not absent":   {func(table.Stamp) []table.Condition { return []table.Condition{{Name: other}, {Name: c}} }, false, 1},
		"empty is set": {func(table.Stamp) []table.Condition { return []table.Condition{{Name: other, Value: []byte{}}} }, false, 0},
		"row absent":   {func(table.Stamp) []table.Condition { return []table.Condition{{}} }, false, 1},
	} {
		version := leader.put("k", "v")
		reply := leader.write(leader.fresh(), settingIf("new", test.conditions(version)...))
		if reply.Rejected == test.holds || len(reply.Current) != test.current {
			t.Errorf("%s: got %+v", name, reply)
		}
		leader.expect("k", map[bool]string{true: "new", false: "v"}[test.holds])
	}
}

func TestOneOfManySimultaneousConditionalWritesWins(t *testing.T) {
	leader := startGroup(t, 3, 0).leader()
	for range 20 {
		condition := table.Condition{Name: []byte("c"), Version: leader.put("k", "v")}
		var winners atomic.Int32
		var writers sync.WaitGroup
		for range 8 {
			writers.Go(func() {
				reply, err := leader.Write(background, testkit.Patience, leader.fresh(), settingIf("won", condition))
				if err == nil && !reply.Rejected {
					winners.Add(1)
				}
			})
		}
		if writers.Wait(); winners.Load() != 1 {
			t.Fatalf("%d won", winners.Load())
		}
	}
}

func TestRejectedWriteStaysRejectedWhenItComesAgain(t *testing.T) {
	g := startGroup(t, 1, 0)
	g.leader().put("k", "taken")
	once, claim := g.leader().fresh(), settingIf("mine", table.Condition{Name: []byte("c")})
	g.leader().write(once, claim)
	g.leader().write(g.leader().fresh(), []table.Mutation{{Table: users, Key: []byte("k"), Deletes: []table.Delete{{}}}})
	g[0].stop()
	g[0].start()
	if !g.leader().write(once, claim).Rejected {
		t.Error("it was accepted")
	}
	g.leader().expect("k", "")
}

func TestConditionalWriteReplacesACellFromTheFuture(t *testing.T) {
	leader := startGroup(t, 1, 0).leader()
	future := setting("k", "z")
	future[0].Puts[0].Timestamp = table.At(math.MaxInt64 / 2)
	version := leader.write(leader.fresh(), future).Stamp
	leader.write(leader.fresh(), settingIf("a", table.Condition{Name: []byte("c"), Version: version}))
	leader.expect("k", "a")
}

func TestCounters(t *testing.T) {
	g := startGroup(t, 3, 0)
	leader := g.leader()
	var writers sync.WaitGroup
	for range 8 {
		writers.Go(func() {
			for range 25 {
				if _, err := leader.Write(background, testkit.Patience, leader.fresh(), append(adding(5, -2), adding(-2)...)); err != nil {
					t.Error(err)
				}
			}
		})
	}
	writers.Wait()
	once := leader.fresh()
	leader.write(once, adding(-1))
	leader.write(leader.fresh(), []table.Mutation{{Table: visits, Key: []byte("k"), Deletes: []table.Delete{{}}}})
	g.losePowerAndRestart()
	if count := g.leader().write(once, adding(-1)).Count; count != 199 {
		t.Errorf("the repeat was told %d", count)
	}
	if count := g.leader().write(g.leader().fresh(), adding(-7)).Count; count != -7 {
		t.Errorf("after a delete it counts from %d", count+7)
	}
}
