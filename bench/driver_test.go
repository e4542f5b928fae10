package bench_test

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/internal/testkit/testcluster"
	"github.com/acazoo/acazoo/ring"
)

func TestDrivers(t *testing.T) {
	cluster, err := testcluster.Start(2, ring.Murmur3)
	testkit.Check(t, err)
	t.Cleanup(func() { testkit.Check(t, cluster.Close()) })
	drivers := map[string]func(context.Context, bench.Workload) (bench.Driver, error){
		"client": func(ctx context.Context, w bench.Workload) (bench.Driver, error) {
			return bench.ClientDriver(ctx, client.Config{Nodes: cluster.RPC}, w)
		},
		"thrift": func(ctx context.Context, w bench.Workload) (bench.Driver, error) {
			return bench.ThriftDriver(ctx, cluster.Thrift, w)
		},
	}
	open := func(t *testing.T, name string, w bench.Workload) bench.Driver {
		d, err := drivers[name](t.Context(), w)
		testkit.Check(t, err)
		t.Cleanup(func() { testkit.Check(t, d.Close()) })
		return d
	}

	// Each driver reads what the other loaded. Thrift makes the keyspace, and later
	// adds a table to it.
	for i, pair := range [][2]string{{"thrift", "client"}, {"client", "thrift"}, {"thrift", "thrift"}} {
		t.Run(pair[0]+" then "+pair[1], func(t *testing.T) {
			shape := []string{"recordcount=30", fmt.Sprint("table=t", i), "maxscanlength=20", fmt.Sprint("readallfields=", i < 2)}
			w := workload(t, "a", shape...)
			loaded, err := bench.Load(t.Context(), open(t, pair[0], w), w, bench.Options{Clients: 4})
			wantFlawless(t, loaded, err, 30)
			d := open(t, pair[1], w)
			for name := range strings.FieldsSeq("a b c d e f write") {
				result, err := bench.Run(t.Context(), d, workload(t, name, shape...), bench.Options{Clients: 4, Operations: 40})
				wantFlawless(t, result, err, 40)
			}
		})
	}

	for name := range drivers {
		t.Run(name+" finds nothing in an empty table", func(t *testing.T) {
			w := workload(t, "c", "table=empty")
			if result := run(t, open(t, name, w), w, bench.Options{Clients: 2, Operations: 10}); result.WrongValues != 10 {
				t.Errorf("got %+v", result)
			}
		})
		t.Run(name+" makes updates conditional", func(t *testing.T) {
			update := func(conditional bool, field string) error {
				session, err := open(t, name, workload(t, "a", "table=guarded", fmt.Sprint("conditionalupdates=", conditional))).Session(t.Context())
				testkit.Check(t, err)
				return cmp.Or(session.Update(t.Context(), []byte(name), []bench.Field{{Name: []byte(field), Value: []byte("value")}}), session.Close())
			}
			testkit.Check(t, cmp.Or(update(true, "field0"), update(false, "guard")))
			if update(true, "field0") == nil {
				t.Error("an update succeeded though the row has a guard")
			}
		})
		t.Run(name+" refuses a bad table", func(t *testing.T) {
			_, err := drivers[name](t.Context(), workload(t, "c", "table=no good"))
			if err == nil || strings.Contains(err.Error(), "Exception") {
				t.Errorf("got %v, want the reason in words", err)
			}
		})
	}

	t.Run("thrift moves on from a lost node", func(t *testing.T) {
		proxy := testkit.StartProxy(t, cluster.Thrift[0])
		d, err := bench.ThriftDriver(t.Context(), []string{proxy.Address, cluster.Thrift[1]}, workload(t, "a", "table=t0"))
		testkit.Check(t, err)
		session, err := d.Session(t.Context())
		testkit.Check(t, err)
		update := func() error {
			return session.Update(t.Context(), []byte("key"), []bench.Field{{Name: []byte("name"), Value: []byte("value")}})
		}
		testkit.Check(t, update())
		proxy.Cut()
		if update() == nil {
			t.Error("an update succeeded on a lost connection")
		}
		testkit.Check(t, cmp.Or(update(), session.Close(), d.Close()))
	})
}
