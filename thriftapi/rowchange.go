package thriftapi

import (
	"cmp"
	"slices"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/table"
)

// rowChange builds the mutation of one row. It refuses what only Thrift can
// express, and leaves the rules of the data model to the backend.
type rowChange struct {
	table.Mutation
	def *table.Def
}

func newRowChange(def *table.Def, key []byte) *rowChange {
	return &rowChange{table.Mutation{Table: def.Name, Key: key}, def}
}

func (r *rowChange) isEmpty() bool { return len(r.Puts)+len(r.Adds)+len(r.Deletes) == 0 }

func (r *rowChange) include(parts []*cassandra.Mutation) error {
	for i, part := range parts {
		var err error
		switch {
		case part.IsSetColumnOrSupercolumn() == part.IsSetDeletion():
			err = table.Invalidf("a mutation needs exactly one of column_or_supercolumn and deletion")
		case part.IsSetDeletion():
			err = r.delete(part.Deletion)
		default:
			if part.ColumnOrSupercolumn.IsSetColumn() {
				r.Puts = slices.Grow(r.Puts, len(parts)-i) // most likely, the rest are columns too
			}
			err = r.put(part.ColumnOrSupercolumn)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *rowChange) put(c *cassandra.ColumnOrSuperColumn) error {
	switch {
	case countTrue(c.IsSetColumn(), c.IsSetSuperColumn(), c.IsSetCounterColumn(), c.IsSetCounterSuperColumn()) != 1:
		return table.Invalidf("column_or_supercolumn needs exactly one member")
	case c.IsSetColumn():
		return r.putColumns(nil, c.Column)
	case c.IsSetSuperColumn():
		return r.putColumns(c.SuperColumn.Name, c.SuperColumn.Columns...)
	case c.IsSetCounterColumn():
		return r.addToCounters(nil, c.CounterColumn)
	default:
		return r.addToCounters(c.CounterSuperColumn.Name, c.CounterSuperColumn.Columns...)
	}
}

func countTrue(conditions ...bool) (count int) {
	for _, holds := range conditions {
		if holds {
			count++
		}
	}
	return count
}

func (r *rowChange) addToCounters(super []byte, counters ...*cassandra.CounterColumn) error {
	if err := cmp.Or(checkHoldsCounters(r.def), checkSuper(r.def, super)); err != nil {
		return err
	}
	for _, c := range counters {
		r.Adds = append(r.Adds, table.Add{Super: super, Name: c.Name, Delta: c.Value})
	}
	return nil
}

func (r *rowChange) putColumns(super []byte, columns ...*cassandra.Column) error {
	if err := cmp.Or(checkHoldsColumns(r.def), checkSuper(r.def, super)); err != nil {
		return err
	}
	for _, c := range columns {
		switch {
		case !c.IsSetValue():
			return table.Invalidf("column %.64q has no value", c.Name)
		case !c.IsSetTimestamp():
			return table.Invalidf("column %.64q has no timestamp", c.Name)
		case c.GetTTL() < 0:
			return table.Invalidf("column %.64q has the negative TTL %d", c.Name, c.GetTTL())
		}
		put := table.Put{Super: super, Name: c.Name, Value: c.Value, Timestamp: table.At(*c.Timestamp), TTL: c.GetTTL()}
		if c.IsSetTTL() && put.TTL == 0 {
			put.TTL = table.NoExpiry
		}
		r.Puts = append(r.Puts, put)
	}
	return nil
}

func (r *rowChange) deletePath(path *cassandra.ColumnPath, timestamp table.Timestamp) error {
	if err := checkPath(r.def, path); err != nil {
		return err
	}
	r.Deletes = append(r.Deletes, table.Delete{Super: path.SuperColumn, Name: path.Column, Timestamp: timestamp})
	return nil
}

func (r *rowChange) delete(d *cassandra.Deletion) error {
	if err := checkSuper(r.def, d.SuperColumn); err != nil {
		return err
	}
	del := table.Delete{Super: d.SuperColumn}
	if !r.def.ValueType.IsCounter() { // counters are deleted as of the commit, whatever the client says
		if !d.IsSetTimestamp() {
			return table.Invalidf("a deletion needs a timestamp")
		}
		del.Timestamp = table.At(*d.Timestamp)
	}
	switch predicate := d.Predicate; {
	case predicate == nil:
		r.Deletes = append(r.Deletes, del)
	case predicate.IsSetColumnNames(): // names win over a range
		for _, name := range predicate.ColumnNames {
			if len(name) == 0 {
				return errEmptyName
			}
			del.Name = name
			r.Deletes = append(r.Deletes, del)
		}
	case predicate.IsSetSliceRange():
		del.Range = rangeOf(predicate.SliceRange)
		r.Deletes = append(r.Deletes, del)
	default:
		return table.Invalidf("the predicate of a deletion needs column_names or slice_range")
	}
	return nil
}
