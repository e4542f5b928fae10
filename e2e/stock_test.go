package e2e

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cespare/xxhash/v2"

	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/table"
)

var stockTable = table.Name{Keyspace: keyspace, Table: "stock"}

// stock is a table that nobody changes, with TTLs, tombstones, wide rows and an index.
type stock struct {
	t      *testing.T
	client *client.Client
	rows   []string
	red    []string
}

func stockKey(i int) []byte { return fmt.Appendf(nil, "item%05d", i) }

func (c *cluster) addStock(count int) *stock {
	s, ctx := &stock{t: c.t, client: c.client()}, c.t.Context()
	testkit.Check(c.t, s.client.CreateTable(ctx, table.Def{
		Name: stockTable, GCGraceSeconds: 3600, Columns: []table.ColumnDef{{Name: []byte("colour"), Index: &table.Index{Name: "by_colour"}}},
	}))
	noise := rand.NewChaCha8([32]byte{})
	var mutations []table.Mutation
	for i := range count {
		m := table.Mutation{Table: stockTable, Key: stockKey(i), Deletes: []table.Delete{{Name: []byte("gone"), Timestamp: table.At(10)}}}
		m.Puts = []table.Put{{Name: []byte("colour"), Value: []byte([]string{"red", "green", "blue"}[i%3]), TTL: 3600}}
		for column := 0; column == 0 || i%200 == 0 && column < 40; column++ {
			value := make([]byte, 500)
			_, _ = noise.Read(value)
			m.Puts = append(m.Puts, table.Put{Name: fmt.Append(nil, column), Value: value})
		}
		mutations = append(mutations, m)
	}
	for batch := range slices.Chunk(mutations, 100) {
		testkit.Check(c.t, s.client.Batch(ctx, batch))
	}
	var err error
	s.rows, s.red, err = s.read(ctx, nil)
	if err != nil || len(s.rows) != count || len(s.red) != (count+2)/3 {
		c.t.Fatalf("it has %d rows, %d of them red: %v", len(s.rows), len(s.red), err)
	}
	return s
}

// read scans all rows, and then the red ones by the index. It calls between after the first.
func (s *stock) read(ctx context.Context, between func()) (all, red []string, err error) {
	scan := func(where ...table.Filter) (rows []string) {
		for row, failure := range s.client.Table(keyspace, stockTable.Table).Scan(ctx, client.Scan{Where: where}) {
			if rows, err = append(rows, fmt.Sprint(xxhash.Sum64String(fmt.Sprint(row)))), cmp.Or(err, failure); between != nil {
				between()
				between = nil
			}
		}
		return rows
	}
	all = scan()
	red = scan(table.Filter{Name: []byte("colour"), Value: []byte("red")})
	return all, red, err
}

// check requires each row once, with all its timestamps, TTLs and versions.
func (s *stock) check(between func()) {
	s.t.Helper()
	if all, red, err := s.read(s.t.Context(), between); err != nil || !slices.Equal(all, s.rows) || !slices.Equal(red, s.red) {
		s.t.Errorf("it found %d rows of %d, and %d red ones of %d, or others than before: %v", len(all), len(s.rows), len(red), len(s.red), err)
	}
}

// checkTombstones writes under them, which must change nothing.
func (s *stock) checkTombstones() {
	s.t.Helper()
	var mutations []table.Mutation
	for i := range s.rows {
		mutations = append(mutations, table.Mutation{Table: stockTable, Key: stockKey(i), Puts: []table.Put{{Name: []byte("gone"), Timestamp: table.At(9)}}})
	}
	testkit.Check(s.t, s.client.Batch(s.t.Context(), mutations))
	s.check(nil)
}
