package scenario

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/internal/lab"
	"github.com/acazoo/acazoo/mirror"
	"github.com/acazoo/acazoo/table"
)

// Mirror measures a mirror's loading, replay, memory and lag.
type Mirror struct{ Setup }

// Run measures a table of a tenth of the records, for the sake of the memory, and then the whole.
func (s *Mirror) Run(ctx context.Context) (report bench.Report, err error) {
	report = bench.Report{Title: "Mirror", Notes: s.notes(0, nil,
		"The handler only counts. Memory is the most that this process's live heap has grown. Lag is from a write's commit stamp to its handling.")}
	loads := lab.NewTable("Loading", "records", "written s", "first load s", "replay s", "writing to replay", "memory MiB")
	lags := lab.NewTable("Lag", "load", "writes/s", "write p99 ms", "lag p50 ms", "lag p99 ms", "to write p99", "errors")
	for _, records := range []int{max(s.Records/10, 1), s.Records} {
		sized := s.Setup
		sized.Records = records
		w, err := sized.loadWorkload("write", "requestdistribution=uniform")
		if err := cmp.Or(s.check(), err); err != nil {
			return report, err
		}
		err = sized.withCluster(ctx, blueprint{label: fmt.Sprint(records, " records"), workload: w}, func(c *cluster) error {
			return c.withMirror(ctx, &loads, func(m *mirror.Mirror, meter *lagMeter) (err error) {
				if records == s.Records {
					report.Runs, err = c.measureLag(ctx, m, meter, &lags)
				}
				return err
			})
		})
		if err != nil {
			return report, err
		}
	}
	report.Tables = []bench.Table{loads, lags}
	return report, nil
}

// lagMeter is a handler. The cells of one write count once.
type lagMeter struct {
	mu   sync.Mutex
	rows int
	last []byte
	lags *hdrhistogram.Histogram
}

func (m *lagMeter) Delete([]byte, table.Cell) {}

func (m *lagMeter) Put(key []byte, cell table.Cell) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if bytes.Equal(key, m.last) {
		return
	}
	if m.rows, m.last = m.rows+1, key; m.lags != nil {
		_ = m.lags.RecordValue(max(time.Now().UnixMicro()-int64(cell.Version), 0)) // an hour is in range
	}
}

// swap starts a new histogram, and returns the last.
func (m *lagMeter) swap() (previous *hdrhistogram.Histogram) {
	m.mu.Lock()
	defer m.mu.Unlock()
	previous, m.lags = m.lags, hdrhistogram.New(1, time.Hour.Microseconds(), 3)
	return previous
}

// withMirror loads one, opens it a second time, and passes that on.
func (c *cluster) withMirror(ctx context.Context, loads *bench.Table, use func(*mirror.Mirror, *lagMeter) error) (err error) {
	dir, err := os.MkdirTemp("", "acazoo-mirror-")
	if err := cmp.Or(err, c.drain(ctx)); err != nil {
		return errors.Join(err, os.RemoveAll(dir))
	}
	defer func() { err = cmp.Or(err, os.RemoveAll(dir)) }()
	c.logf("loading a mirror")
	config := mirror.Config{Cluster: client.Config{Nodes: c.nativeAddresses()}, Table: c.workload.name(), Dir: dir, Handler: &lagMeter{}}
	heapGrowth, began := lab.WatchHeap(), time.Now()
	defer heapGrowth()
	m, err := mirror.Open(config)
	if err != nil {
		return err
	}
	err = m.Sync(ctx)
	firstLoad, meter := time.Since(began), &lagMeter{}
	if err := cmp.Or(err, m.Close()); err != nil {
		return err
	}
	config.Handler, began = meter, time.Now()
	if m, err = mirror.Open(config); err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, m.Close()) }()
	replay := time.Since(began)
	if meter.rows != c.Records {
		return fmt.Errorf("the mirror has replayed %d records", meter.rows)
	}
	loads.Rows = append(loads.Rows, lab.Row(c.Records, lab.Seconds(c.loadTime), lab.Seconds(firstLoad), lab.Seconds(replay),
		lab.Ratio(c.loadTime, replay), lab.Mebibytes(heapGrowth())))
	return use(m, meter)
}

func (c *cluster) measureLag(ctx context.Context, m *mirror.Mirror, meter *lagMeter, lags *bench.Table) (runs []bench.Result, err error) {
	options := bench.Options{Clients: c.Clients, Duration: c.Duration}
	for _, name := range []string{"saturated", "half of that"} {
		c.logf("measuring the lag: %s", name)
		if err := m.Sync(ctx); err != nil {
			return nil, err
		}
		meter.swap()
		run, err := c.run(ctx, c.driver, options)
		if err := cmp.Or(err, m.Sync(ctx)); err != nil {
			return nil, err
		}
		histogram := meter.swap()
		at := func(percentile float64) time.Duration {
			return time.Duration(histogram.ValueAtPercentile(percentile)) * time.Microsecond
		}
		lags.Rows = append(lags.Rows, lab.Row(name, run.Throughput, run.Latency.P99, at(50), at(99), lab.Ratio(at(99), run.Latency.P99), run.Errors))
		run.Name, options.Rate = name, run.Throughput/2
		runs = append(runs, run)
	}
	return runs, nil
}
