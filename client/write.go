package client

import (
	"context"

	"github.com/acazoo/acazoo/table"
)

// Absent is the version of a column that has no live value.
const Absent table.Stamp = 0

// Table reads and writes the rows of one table. It is safe for concurrent use.
//
// Its writes take their timestamp from their commit, so the later one wins, and
// return that commit stamp, which is the version of the cells written.
type Table struct {
	client *Client
	name   table.Name
}

// Table returns a handle on a table. It does not check that the table exists.
func (c *Client) Table(keyspace, name string) *Table {
	return &Table{c, table.Name{Keyspace: keyspace, Table: name}}
}

// Name returns the table's name.
func (t *Table) Name() table.Name { return t.name }

// Mutate changes one row atomically, in any way that the data model allows. If
// its conditions do not hold, it fails with a *ConflictError.
func (c *Client) Mutate(ctx context.Context, m table.Mutation) (table.Stamp, error) {
	reply, err := c.router.Write(ctx, []table.Mutation{m})
	if reply.Rejected {
		return 0, &ConflictError{Current: reply.Current}
	}
	return reply.Stamp, err
}

// Batch changes rows of any tables, without conditions. If one mutation is
// invalid, none is applied. Those of one group are applied atomically, but the
// groups go in parallel, and if only some succeed the error is ErrUnknownOutcome.
func (c *Client) Batch(ctx context.Context, mutations []table.Mutation) error {
	for _, m := range mutations {
		if len(m.If) > 0 {
			return table.Invalidf("a batch takes no conditions: use Mutate")
		}
	}
	_, err := c.router.Write(ctx, mutations)
	return err
}

// AtomicBatch is Batch with all of the mutations applied, or none, whatever their
// groups. Readers may see some before others. It takes no counters, and costs two
// more rounds of commits. A part without a timestamp takes it from the clock of
// the first row's leader.
func (c *Client) AtomicBatch(ctx context.Context, mutations []table.Mutation) error {
	return c.router.WriteAtomic(ctx, mutations)
}

// Put writes one column.
func (t *Table) Put(ctx context.Context, key, column, value []byte) (table.Stamp, error) {
	return t.PutColumns(ctx, key, table.Put{Name: column, Value: value})
}

// PutColumns writes columns of one row atomically.
func (t *Table) PutColumns(ctx context.Context, key []byte, puts ...table.Put) (table.Stamp, error) {
	return t.client.Mutate(ctx, table.Mutation{Table: t.name, Key: key, Puts: puts})
}

// PutIf writes a column if it has the version, which may be Absent. Otherwise it
// fails with a *ConflictError.
func (t *Table) PutIf(ctx context.Context, key, column, value []byte, version table.Stamp) (table.Stamp, error) {
	return t.client.Mutate(ctx, table.Mutation{
		Table: t.name, Key: key, Puts: []table.Put{{Name: column, Value: value}},
		If: []table.Condition{{Name: column, Version: version}},
	})
}

// Delete deletes columns of one row atomically.
func (t *Table) Delete(ctx context.Context, key []byte, columns ...[]byte) error {
	return t.delete(ctx, key, columns, nil)
}

// DeleteIf deletes a column if it has the version. Otherwise it fails with a *ConflictError.
func (t *Table) DeleteIf(ctx context.Context, key, column []byte, version table.Stamp) error {
	return t.delete(ctx, key, [][]byte{column}, []table.Condition{{Name: column, Version: version}})
}

func (t *Table) delete(ctx context.Context, key []byte, columns [][]byte, conditions []table.Condition) error {
	m := table.Mutation{Table: t.name, Key: key, If: conditions}
	for _, column := range columns {
		if len(column) == 0 { // in a table.Delete, that would mean the whole row
			return table.Invalidf("the column name is empty")
		}
		m.Deletes = append(m.Deletes, table.Delete{Name: column})
	}
	_, err := t.client.Mutate(ctx, m)
	return err
}

// DeleteRow deletes all columns of a row.
func (t *Table) DeleteRow(ctx context.Context, key []byte) error {
	_, err := t.client.Mutate(ctx, table.Mutation{Table: t.name, Key: key, Deletes: []table.Delete{{}}})
	return err
}

// Add changes a counter, exactly once, and returns its new value. The table's
// ValueType must be CounterColumnType. To read one, use Get and Cell.Count.
func (t *Table) Add(ctx context.Context, key, column []byte, delta int64) (int64, error) {
	reply, err := t.client.router.Write(ctx, []table.Mutation{{Table: t.name, Key: key, Adds: []table.Add{{Name: column, Delta: delta}}}})
	return reply.Count, err
}
