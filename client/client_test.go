package client_test

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/internal/testkit/testcluster"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

type withCluster struct{ *testing.M }

func (m withCluster) Run() int {
	cluster, err := testcluster.Start(3, ring.Murmur3)
	check(err)
	defer func() { check(cluster.Close()) }()
	nodes = cluster.RPC
	return m.M.Run()
}

func TestMain(m *testing.M) { goleak.VerifyTestMain(withCluster{m}) }

var key, column = []byte("key"), []byte("column")

func newTable(t *testing.T, nodes []string) (*client.Client, *client.Table) {
	c, err := client.Connect(t.Context(), client.Config{Nodes: nodes, Timeout: testkit.Patience})
	testkit.Check(t, err)
	rows := c.Table("test", "rows")
	testkit.Check(t, c.CreateTable(t.Context(), table.Def{Name: rows.Name()}))
	t.Cleanup(func() { testkit.Check(t, errors.Join(c.DropTable(context.Background(), rows.Name()), c.Close())) })
	return c, rows
}

// fill writes rows whose one value is their key, and returns the keys.
func fill(t *testing.T, c *client.Client, rows *client.Table, count int) (keys [][]byte) {
	var batch []table.Mutation
	for i := range count {
		key := fmt.Appendf(nil, "%c%d", '0'+i%75, i)
		keys, batch = append(keys, key), append(batch, table.Mutation{Table: rows.Name(), Key: key, Puts: []table.Put{{Name: column, Value: key}}})
	}
	testkit.Check(t, c.Batch(t.Context(), batch))
	return keys
}

func want(t *testing.T, err error, targets ...error) {
	t.Helper()
	for _, target := range targets {
		if !errors.Is(err, target) {
			t.Errorf("got %v, not %v", err, target)
		}
	}
}

func TestClientDoesNotImportPebble(t *testing.T) {
	imports, err := exec.Command("go", "list", "-deps", ".").Output()
	if err != nil || !strings.Contains(string(imports), "acazoo/table") || strings.Contains(string(imports), "pebble") {
		t.Errorf("%v, with the imports\n%s", err, imports)
	}
}

func TestVersionsAndConditions(t *testing.T) {
	_, rows := newTable(t, nodes)
	ctx := t.Context()
	version, err := rows.PutIf(ctx, key, column, []byte("first"), client.Absent)
	testkit.Check(t, err)
	_, err = rows.PutIf(ctx, key, column, []byte("second"), client.Absent)
	if e, ok := errors.AsType[*client.ConflictError](err); !ok || e.Current[0].Version != version || string(e.Current[0].Value) != "first" {
		t.Fatalf("got %v", err)
	}
	want(t, rows.DeleteIf(ctx, key, column, version+1), client.ErrConflict)
	testkit.Check(t, rows.DeleteIf(ctx, key, column, version))
	_, err = rows.Get(ctx, key, column)
	want(t, err, client.ErrNotFound)
	_, err = rows.PutIf(ctx, key, column, nil, version)
	want(t, err, client.ErrConflict)
}

func TestDeletes(t *testing.T) {
	_, rows := newTable(t, nodes)
	ctx, a, b := t.Context(), []byte("a"), []byte("b")
	remaining := func(count int) {
		t.Helper()
		if cells, err := rows.GetSlice(ctx, key, table.Slice{}); err != nil || len(cells) != count {
			t.Errorf("got %v, %v", cells, err)
		}
	}
	_, err := rows.PutColumns(ctx, key, table.Put{Name: a}, table.Put{Name: b}, table.Put{Name: column})
	testkit.Check(t, err)
	testkit.Check(t, rows.Delete(ctx, key))
	want(t, rows.Delete(ctx, key, a, nil), table.ErrInvalid)
	remaining(3)
	testkit.Check(t, rows.Delete(ctx, key, a, b))
	remaining(1)
	testkit.Check(t, rows.DeleteRow(ctx, key))
	remaining(0)
}

func TestGetRowsKeepsTheOrderOfItsKeysAcrossGroupsAndPages(t *testing.T) {
	c, rows := newTable(t, nodes)
	keys := fill(t, c, rows, 3300)
	found, err := rows.GetRows(t.Context(), append(keys, key), table.Slice{})
	testkit.Check(t, err)
	for i, key := range keys {
		if !bytes.Equal(found[i].Key, key) || !bytes.Equal(found[i].Cells[0].Value, key) {
			t.Fatalf("for %s, got %+v", key, found[i])
		}
	}
	if missing := found[len(keys)]; len(missing.Cells) != 0 {
		t.Errorf("got %+v", missing)
	}
}

func TestScanCrossesGroupsInRingOrder(t *testing.T) {
	for _, p := range []ring.Partitioner{ring.Murmur3, ring.Ordered} {
		t.Run(p.String(), func(t *testing.T) {
			cluster, err := testcluster.Start(3, p)
			testkit.Check(t, err)
			t.Cleanup(func() { testkit.Check(t, cluster.Close()) })
			c, rows := newTable(t, cluster.RPC)
			keys := fill(t, c, rows, 3300)
			testkit.Check(t, rows.DeleteRow(t.Context(), keys[0]))
			keys = slices.SortedFunc(slices.Values(keys[1:]), func(a, b []byte) int { return cmp.Compare(p.Token(a), p.Token(b)) })
			if c.GroupOf(keys[500]) != "g1" || c.GroupOf(keys[2900]) != "g3" {
				t.Fatal("the keys are not spread")
			}
			for _, test := range []struct {
				scan client.Scan
				want [][]byte
			}{
				{client.Scan{}, keys},
				{client.Scan{From: keys[2900]}, keys[2900:]},
				{client.Scan{From: keys[500], To: keys[2900]}, keys[500:2901]},
				{client.Scan{Limit: 1500}, keys[:1500]},
				{client.Scan{From: keys[9], Limit: 3}, keys[9:12]},
				{client.Scan{From: keys[7], To: keys[7]}, keys[7:8]},
				{client.Scan{From: keys[2900], To: keys[500]}, nil},
			} {
				var got [][]byte
				for row, err := range rows.Scan(t.Context(), test.scan) {
					testkit.Check(t, err)
					got = append(got, row.Key)
				}
				if !slices.EqualFunc(got, test.want, bytes.Equal) {
					t.Errorf("from %q to %q gave %d rows, not %d", test.scan.From, test.scan.To, len(got), len(test.want))
				}
			}
		})
	}
}

func TestInvalidBatchWritesToNoGroup(t *testing.T) {
	c, rows := newTable(t, nodes)
	batch := []table.Mutation{{Table: rows.Name(), Key: key, Puts: []table.Put{{Name: nil}}}}
	for i := range 20 {
		batch = append(batch, table.Mutation{Table: rows.Name(), Key: fmt.Append(nil, i), Puts: []table.Put{{Name: column}}})
	}
	want(t, c.Batch(t.Context(), batch), table.ErrInvalid)
	for row, err := range rows.Scan(t.Context(), client.Scan{}) {
		t.Errorf("found %v, %v", row, err)
	}
}

func TestTimelineReadsSeeTheClientsOwnWrites(t *testing.T) {
	_, rows := newTable(t, nodes)
	for i := range 300 {
		key := fmt.Append(nil, i%7)
		version, err := rows.Put(t.Context(), key, column, nil)
		testkit.Check(t, err)
		if cell, err := rows.Get(t.Context(), key, column, client.Timeline()); err != nil || cell.Version != version {
			t.Fatalf("wrote version %d, and read %+v, %v", version, cell, err)
		}
	}
}

func TestTimelineReadsSeeAllPartsOfTheClientsAtomicBatch(t *testing.T) {
	c, rows := newTable(t, nodes)
	for i := range 200 {
		value := fmt.Append(nil, i)
		var batch []table.Mutation
		for row := range 6 {
			batch = append(batch, table.Mutation{Table: rows.Name(), Key: fmt.Append(nil, (i+row)%6), Puts: []table.Put{{Name: column, Value: value}}})
		}
		testkit.Check(t, c.AtomicBatch(t.Context(), batch))
		if cell, err := rows.Get(t.Context(), batch[1+i%5].Key, column, client.Timeline()); err != nil || string(cell.Value) != string(value) {
			t.Fatalf("wrote %s, and read %+v, %v", value, cell, err)
		}
	}
}

func TestErrors(t *testing.T) {
	c, rows := newTable(t, nodes)
	ctx := t.Context()
	want(t, c.CreateTable(ctx, table.Def{Name: rows.Name()}), table.ErrExists, table.ErrInvalid)
	other, garbled := table.Name{Keyspace: "test", Table: "other"}, map[string]string{"option": "\xff"}
	for _, change := range []table.Change{
		{CreateTable: &table.Def{Name: other, Comment: "\xff"}},
		{CreateTable: &table.Def{Name: other, Columns: []table.ColumnDef{{Name: column, Index: &table.Index{Options: garbled}}}}},
		{CreateKeyspace: &table.Keyspace{Name: "other", Strategy: "NetworkTopologyStrategy", StrategyOptions: map[string]string{"\xff": "1"}}},
	} {
		want(t, c.Alter(ctx, change), table.ErrInvalid)
	}
	_, err := c.Table("test", "missing").Get(ctx, key, column, client.Timeline())
	want(t, err, table.ErrNoTable, table.ErrInvalid)
	_, err = rows.Add(ctx, key, column, 1)
	want(t, err, table.ErrInvalid)
	_, err = c.CheckLeader(ctx, "g9")
	want(t, err, table.ErrInvalid)

	cancelled, cancel := context.WithCancel(ctx)
	cancel()
	_, err = rows.Put(cancelled, key, column, nil)
	want(t, err, client.ErrUnavailable, context.Canceled)

	_, err = client.Connect(ctx, client.Config{Nodes: []string{testkit.Loopback(testkit.FreePorts(t))}})
	want(t, err, client.ErrUnavailable)
	closed, err := client.Connect(ctx, client.Config{Nodes: nodes, Timeout: 10 * testkit.Patience})
	testkit.Check(t, errors.Join(err, closed.Close()))
	_, err = closed.Table("test", "rows").Put(ctx, key, column, nil)
	want(t, err, client.ErrUnavailable)
}
