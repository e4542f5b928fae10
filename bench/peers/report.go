package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/lab"
)

// measurement is a run, and the CPU time that one of its operations took.
type measurement struct {
	bench.Result
	serverCPU, clientCPU time.Duration
}

// figures hold a value from each round, by way of connecting or by store.
type figures struct {
	loads  map[load]map[string][]measurement
	gaps   map[fault]map[string][]time.Duration
	memory map[string][]int64
	runs   []bench.Result
}

func newFigures() figures {
	return figures{loads: map[load]map[string][]measurement{}, gaps: map[fault]map[string][]time.Duration{}, memory: map[string][]int64{}}
}

func file[K comparable, V any](table map[K]map[string][]V, key K, way string, value V) {
	if table[key] == nil {
		table[key] = map[string][]V{}
	}
	table[key][way] = append(table[key][way], value)
}

func (f *figures) add(way string, l load, m measurement) {
	file(f.loads, l, way, m)
	f.runs = append(f.runs, m.Result)
}

func (f *figures) addGap(way string, cause fault, gap time.Duration) { file(f.gaps, cause, way, gap) }

func (f *figures) addMemory(store string, bytes int64) {
	f.memory[store] = append(f.memory[store], bytes)
}

// column takes one figure from each round.
func column[T any](rounds []measurement, of func(measurement) T) (values []T) {
	for _, m := range rounds {
		values = append(values, of(m))
	}
	return values
}

func throughput(m measurement) float64      { return m.Throughput }
func p50(m measurement) time.Duration       { return m.Latency.P50 }
func p99(m measurement) time.Duration       { return m.Latency.P99 }
func serverCPU(m measurement) time.Duration { return m.serverCPU }
func clientCPU(m measurement) time.Duration { return m.clientCPU }

// best returns the median throughput of a peer's faster way, or zero if it was not measured.
func (f *figures) best(l load, peer string) (fastest float64) {
	for way, rounds := range f.loads[l] {
		if strings.HasPrefix(strings.ToLower(way), peer) {
			fastest = max(fastest, lab.Median(column(rounds, throughput)))
		}
	}
	return fastest
}

func spread[T float64 | time.Duration](values []T) string {
	return strings.Join(lab.Row(slices.Min(values), slices.Max(values)), "-")
}

func sortedWays[V any](byWay map[string]V) []string {
	return slices.SortedFunc(maps.Keys(byWay), func(a, b string) int { return strings.Compare(strings.ToLower(a), strings.ToLower(b)) })
}

func (f *figures) loadTable(l load) bench.Table {
	table := lab.NewTable(l.name, "client", "ops/s", "spread", "to etcd", "to ZooKeeper", "p50 ms", "p99 ms", "servers' CPU µs", "client's CPU µs")
	for _, way := range sortedWays(f.loads[l]) {
		rounds := f.loads[l][way]
		median := func(of func(measurement) time.Duration) time.Duration { return lab.Median(column(rounds, of)) }
		rates := column(rounds, throughput)
		rate := lab.Median(rates)
		table.Rows = append(table.Rows, lab.Row(way, rate, spread(rates),
			lab.Ratio(rate, f.best(l, etcdName)), lab.Ratio(rate, f.best(l, zooKeeperName)),
			median(p50), median(p99), median(serverCPU).Microseconds(), median(clientCPU).Microseconds()))
	}
	return table
}

func (f *figures) conditionTable() bench.Table {
	table := lab.NewTable("conditional puts, on uniform keys", "client", "ops/s", "spread", "plain ops/s", "spread", "to plain")
	for _, way := range sortedWays(f.loads[conditionalPuts]) {
		rates, plain := column(f.loads[conditionalPuts][way], throughput), column(f.loads[plainPuts][way], throughput)
		table.Rows = append(table.Rows,
			lab.Row(way, lab.Median(rates), spread(rates), lab.Median(plain), spread(plain), lab.Ratio(lab.Median(rates), lab.Median(plain))))
	}
	return table
}

func (f *figures) gapTable(cause fault) bench.Table {
	table := lab.NewTable("gap in writes after "+cause.name+" of the leader", "client", "ms", "spread", "to etcd")
	var etcdGap time.Duration
	if gaps := f.gaps[cause][etcdSharedWay]; gaps != nil {
		etcdGap = lab.Median(gaps)
	}
	for _, way := range sortedWays(f.gaps[cause]) {
		gaps := f.gaps[cause][way]
		table.Rows = append(table.Rows, lab.Row(way, lab.Median(gaps), spread(gaps), lab.Ratio(lab.Median(gaps), etcdGap)))
	}
	return table
}

func (f *figures) memoryTable() bench.Table {
	table := lab.NewTable("peak resident memory of the largest server", "store", "MiB")
	for _, store := range sortedWays(f.memory) {
		table.Rows = append(table.Rows, lab.Row(store, lab.Mebibytes(lab.Median(f.memory[store]))))
	}
	return table
}

func (c *comparison) report(stolenPercent int) bench.Report {
	f := &c.figures
	tables := []bench.Table{
		f.loadTable(writeOnly), f.loadTable(mixed), f.loadTable(readOnly), f.loadTable(loneWriter),
		f.conditionTable(), f.gapTable(faults[1]), f.gapTable(faults[0]), f.memoryTable(),
	}
	return bench.Report{
		Title: "ACaZoo and its peers",
		Notes: []string{
			lab.DescribeMachine(),
			fmt.Sprintf("Load: %d records, written whole; %s keys; %d clients; %v a measurement.", c.records, c.distribution, c.clients, c.duration),
			fmt.Sprintf("Figures are medians of %d rounds, in which the host withheld %d%% of the CPU time.", c.rounds, stolenPercent),
			"A ratio is to the peer's faster way of connecting. ZooKeeper's reads are not linearizable.",
		},
		Tables: slices.DeleteFunc(tables, func(t bench.Table) bool { return len(t.Rows) == 0 }),
		Runs:   f.runs,
	}
}
