package bench_test

import (
	"context"
	"errors"
	"maps"
	"math"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/acazoo/acazoo/bench"
)

const ms = time.Millisecond

// runStalled runs for ten seconds of a fake clock. Requests take a millisecond,
// except that none is served during the stall.
func runStalled(t *testing.T, rate float64, from, to time.Duration) (result bench.Result) {
	synctest.Test(t, func(t *testing.T) {
		w := workload(t, "write", "recordcount=10")
		f, began := loadedFake(t, w), time.Now()
		f.before = func([]byte) error {
			if now := time.Since(began); now >= from && now < to {
				time.Sleep(to - now)
			}
			time.Sleep(ms)
			return nil
		}
		result = run(t, f, w, bench.Options{Clients: 2, Rate: rate, Duration: 10 * time.Second, Interval: time.Second})
	})
	return result
}

func wantNear(t *testing.T, what string, got, want time.Duration) {
	t.Helper()
	if (got - want).Abs() > want/50 {
		t.Errorf("%s is %v, want about %v", what, got, want)
	}
}

func TestFixedRateCountsTheWaitBehindAStall(t *testing.T) {
	r := runStalled(t, 100, 2*time.Second, 4*time.Second)
	wantFlawless(t, r, nil, 1000)
	// A fifth of the operations were due in the stall, evenly spread over it.
	wantNear(t, "p50", r.Latency.P50, ms)
	wantNear(t, "p95", r.Latency.P95, 1525*ms)
	wantNear(t, "the maximum", r.Latency.Max, 2001*ms)
	wantNear(t, "the longest gap", r.LongestGap, 2010*ms)
	var rates []float64
	for _, sample := range r.Timeline {
		rates = append(rates, sample.Throughput)
	}
	if want := []float64{100, 100, 0, 0, 300, 100, 100, 100, 100, 100}; !reflect.DeepEqual(rates, want) || r.Throughput != 100 {
		t.Errorf("the throughput is %v, and over time %v", r.Throughput, rates)
	}
}

func TestClosedLoopCountsAStallOncePerClient(t *testing.T) {
	r := runStalled(t, 0, time.Second, 9*time.Second)
	wantFlawless(t, r, nil, 4000)
	wantNear(t, "p99.9", r.Latency.P999, ms)
	wantNear(t, "the maximum", r.Latency.Max, 8001*ms)
}

func TestOperationsThatNeverStartStillCount(t *testing.T) {
	r := runStalled(t, 100, 8*time.Second, 11*time.Second)
	if r.Operations != 802 || r.Unstarted != 198 || r.Latency.Count != 1000 {
		t.Errorf("%d operations, %d unstarted, %d latencies", r.Operations, r.Unstarted, r.Latency.Count)
	}
	wantNear(t, "p95", r.Latency.P95, 2500*ms)
	if last := r.Timeline[len(r.Timeline)-1]; last.At+last.Duration != 11001*ms || last.At != 10*time.Second || last.Latency.Count != 2 {
		t.Errorf("the last sample is %+v", last)
	}
}

func TestAnImpossibleRateIsAccountedFor(t *testing.T) {
	if r := runStalled(t, 1e8, time.Second, 10*time.Second); r.Operations+r.Unstarted != 1e9 {
		t.Errorf("%d operations and %d unstarted", r.Operations, r.Unstarted)
	}
}

func TestWrongValuesAreFound(t *testing.T) {
	type store = map[string]map[string][]byte
	damages := map[string]struct {
		do   func(store)
		want string
	}{
		"flipped bit":    {func(s store) { s["user1"]["field3"][50] ^= 1 }, "checksum"},
		"other field's":  {func(s store) { s["user1"]["field3"] = s["user1"]["field4"] }, "checksum"},
		"other record's": {func(s store) { s["user1"] = s["user0"] }, "checksum"},
		"cut short":      {func(s store) { s["user1"]["field3"] = s["user1"]["field3"][:99] }, "99 bytes"},
		"missing field":  {func(s store) { delete(s["user1"], "field3") }, "9 of 10 fields"},
		"missing record": {func(s store) { delete(s, "user1") }, `"user1" is missing`},
		"extra field":    {func(s store) { s["user1"]["other"] = nil }, "unexpected field"},
	}
	for name, damage := range damages {
		for _, mix := range []string{"c", "e"} {
			t.Run(name+" in "+mix, func(t *testing.T) {
				w := workload(t, mix, "recordcount=3", "insertorder=ordered", "insertproportion=0")
				f := loadedFake(t, w)
				damage.do(f.records)
				r := run(t, f, w, bench.Options{Clients: 1, Operations: 50})
				if r.WrongValues == 0 || r.WrongValues == 50 || r.Errors > 0 || !strings.Contains(r.FirstError, damage.want) {
					t.Errorf("%d wrong values and %d errors, the first: %s", r.WrongValues, r.Errors, r.FirstError)
				}
			})
		}
	}
}

func TestFailedInsertsAreNotMissed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := workload(t, "d", "recordcount=5", "insertproportion=0.5")
		f := loadedFake(t, w)
		var requests atomic.Int64
		f.before = func([]byte) error {
			n := requests.Add(1)
			time.Sleep(time.Duration(n%7) * ms) // so that inserts end out of order
			if n%4 == 0 {
				return errors.New("down")
			}
			return nil
		}
		r := run(t, f, w, bench.Options{Clients: 8, Operations: 1000})
		if r.Errors != 250 || r.Operations != 750 || r.WrongValues > 0 || !strings.HasSuffix(r.FirstError, ": down") {
			t.Errorf("%d operations, %d errors, %d wrong values, the first: %s", r.Operations, r.Errors, r.WrongValues, r.FirstError)
		}
	})
}

func TestMixesFollowTheirProportions(t *testing.T) {
	for name, want := range map[string]map[string]float64{
		"a": {"read": 0.5, "update": 0.5}, "b": {"read": 0.95, "update": 0.05}, "c": {"read": 1},
		"d": {"read": 0.95, "insert": 0.05}, "e": {"scan": 0.95, "insert": 0.05},
		"f": {"read": 0.5, "read_modify_write": 0.5}, "write": {"update": 1},
	} {
		w := workload(t, name, "recordcount=20", "fieldcount=1", "maxscanlength=2")
		r := run(t, loadedFake(t, w), w, bench.Options{Clients: 1, Operations: 2000})
		wantFlawless(t, r, nil, 2000)
		if !maps.EqualFunc(r.ByOperation, want, func(l bench.Latency, share float64) bool { return math.Abs(float64(l.Count)/2000-share) < 0.025 }) {
			t.Errorf("workload %s did %v", name, r.ByOperation)
		}
	}
}

func TestTheSeedFixesWhatIsWritten(t *testing.T) {
	w := workload(t, "write")
	written := func(seed uint64) any {
		f := &fake{records: map[string]map[string][]byte{}}
		run(t, f, w, bench.Options{Clients: 1, Operations: 20, Seed: seed})
		return f.records
	}
	if first := written(1); !reflect.DeepEqual(first, written(1)) || reflect.DeepEqual(first, written(2)) {
		t.Error("the writes do not follow the seed")
	}
}

func TestCancellingKeepsTheResultSoFar(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := workload(t, "a", "recordcount=10")
		ctx, cancel := context.WithTimeout(t.Context(), 1050*ms)
		defer cancel()
		var bar strings.Builder
		r, err := bench.Run(ctx, loadedFake(t, w), w, bench.Options{Rate: 10, Duration: 2 * time.Second, Progress: &bar})
		wantFlawless(t, r, nil, 11)
		if !errors.Is(err, context.DeadlineExceeded) || !strings.Contains(bar.String(), "50%") {
			t.Errorf("got %v, after the bar %q", err, &bar)
		}
	})
}

func TestBadOptionsAreRefused(t *testing.T) {
	for _, o := range []bench.Options{{Clients: -1}, {Clients: 1 << 30}, {Duration: -1}, {Rate: -1}, {Rate: math.NaN()}, {Interval: 1}} {
		if _, err := bench.Run(t.Context(), new(fake), workload(t, "c"), o); err == nil {
			t.Errorf("%+v was accepted", o)
		}
	}
	if _, err := bench.Run(t.Context(), new(fake), bench.Workload{Records: 1}, bench.Options{Clients: 1, Operations: 1}); err == nil {
		t.Error("a workload without properties was accepted")
	}
}

// sink takes updates at no cost.
type sink struct{ *fake }

func (s sink) Session(context.Context) (bench.Session, error)    { return s, nil }
func (sink) Update(context.Context, []byte, []bench.Field) error { return nil }

func BenchmarkGenerator(b *testing.B) {
	b.ReportAllocs()
	run(b, sink{}, workload(b, "write", "writeallfields=true"), bench.Options{Operations: b.N})
}
