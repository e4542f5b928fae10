package thriftapi_test

import (
	"math"
	"strconv"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/internal/testkit"
)

var applied = &cassandra.CASResult_{Success: true}

func rejected(current ...*cassandra.Column) *cassandra.CASResult_ {
	return &cassandra.CASResult_{CurrentValues: append([]*cassandra.Column{}, current...)}
}

func absent(name string) *cassandra.Column { return &cassandra.Column{Name: []byte(name)} }

func (f *fixture) cas(expected []*cassandra.Column, updates ...*cassandra.Column) *cassandra.CASResult_ {
	f.t.Helper()
	result, err := f.Cas(f.ctx, rowKey, "plain", expected, updates, serial, quorum)
	must(f.t, err)
	return result
}

func TestCasThatExpectsNothingNeedsAnEmptyRow(t *testing.T) {
	f := start(t).fill()
	wantEqual(t, f.cas(nil, column("z")), rejected(column("a")))
	must(t, f.mutate("plain", deletion(unset, nil)))
	wantEqual(t, f.cas(nil, column("z")), applied)
	wantEqual(t, f.row("plain"), "z")
}

func TestCasComparesValues(t *testing.T) {
	f := start(t).fill()
	must(t, f.mutate("plain", putColumn(valued("empty", ""))))
	update := column("z")
	wantEqual(t, f.cas(columns(column("c"), valued("a", "five"), column("missing")), update), rejected(column("a"), column("c")))
	wantEqual(t, f.cas(columns(column("missing")), update), rejected())
	wantEqual(t, f.cas(columns(valued("missing", "")), update), rejected())
	wantEqual(t, f.cas(columns(absent("empty")), update), rejected(valued("empty", "")))
	wantEqual(t, f.row("plain"), "a b c d empty")

	otherTime := column("a")
	otherTime.Timestamp = new(int64(99))
	wantEqual(t, f.cas(columns(otherTime, valued("empty", ""), absent("missing"))), applied)
	wantEqual(t, f.cas(columns(otherTime, valued("empty", ""), absent("missing")), update), applied)
	wantEqual(t, f.row("plain"), "a b c d empty z")
}

func TestCasReplacesTimestampsAndKeepsTTLs(t *testing.T) {
	f := start(t)
	update := column("a")
	update.TTL = new(int32(3600))
	wantEqual(t, f.cas(nil, update), applied)
	written := f.column("a")
	wantEqual(t, written.TTL, update.TTL)
	if at := time.UnixMicro(*written.Timestamp); time.Since(at).Abs() > testkit.Patience {
		t.Errorf("the timestamp stands for %v", at)
	}

	future := column("b")
	future.Timestamp = new(int64(math.MaxInt64 / 2))
	must(t, f.mutate("plain", putColumn(future)))
	wantEqual(t, f.cas(columns(future), valued("b", "a")), applied)
	wantEqual(t, f.column("b"), &cassandra.Column{Name: []byte("b"), Value: []byte("a"), Timestamp: new(*future.Timestamp + 1)})
}

func TestCasHasOneWinner(t *testing.T) {
	f := start(t)
	const rounds = 5
	wantEqual(t, f.cas(nil, valued("n", "0")), applied)
	for round := range rounds {
		var racers errgroup.Group
		winners := make(chan string, len(hashed.Thrift))
		for _, address := range hashed.Thrift {
			racer := (&fixture{t: t, address: address}).connect()
			must(t, racer.SetKeyspace(f.ctx, f.keyspace))
			racers.Go(func() error {
				result, err := racer.Cas(f.ctx, rowKey, "plain", columns(valued("n", strconv.Itoa(round))),
					columns(valued("n", strconv.Itoa(round+1)), valued("by", address)), serial, quorum)
				if err == nil && result.Success {
					winners <- address
				}
				return err
			})
		}
		must(t, racers.Wait())
		if len(winners) != 1 {
			t.Fatalf("round %d had %d winners", round, len(winners))
		}
		wantEqual(t, string(f.column("by").Value), <-winners)
	}
}

func TestRefusedCas(t *testing.T) {
	f := start(t)
	cas := func(key, tableName string, expected []*cassandra.Column, update *cassandra.Column) func() error {
		return func() error {
			return errorOf(f.Cas(f.ctx, []byte(key), tableName, expected, columns(update), serial, quorum))
		}
	}
	f.wantRefusals([]refusal{
		{"super table", cas("row", "nested", nil, column("a"))},
		{"row key is empty", cas("", "plain", nil, column("a"))},
		{"no value", cas("row", "plain", nil, absent("a"))},
		{"no timestamp", cas("row", "plain", nil, &cassandra.Column{Name: []byte("a"), Value: []byte("v")})},
		{"invalid value", cas("row", "typed", nil, valued("a", "v"))},
		{"column name is empty", cas("row", "plain", columns(absent("")), column("a"))},
		{"invalid column name", cas("row", "typed", columns(absent("\xff")), column("a"))},
	})
}
