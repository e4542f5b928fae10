package thriftapi

import (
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

func (r *rowChange) addAll(parts []*cassandra.Mutation) error {
	for i, part := range parts {
		var err error
		switch {
		case part.IsSetColumnOrSupercolumn() == part.IsSetDeletion():
			err = table.Invalidf("a mutation needs exactly one of column_or_supercolumn and deletion")
		case part.IsSetDeletion():
			err = r.delete(part.Deletion)
		default:
			r.Puts = slices.Grow(r.Puts, len(parts)-i) // most likely, the rest are columns too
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
	case c.IsSetCounterColumn() || c.IsSetCounterSuperColumn():
		return table.Invalidf("counters are not supported")
	case c.IsSetColumn() == c.IsSetSuperColumn():
		return table.Invalidf("column_or_supercolumn needs exactly one member")
	case c.IsSetColumn():
		return r.putColumns(nil, c.Column)
	default:
		return r.putColumns(c.SuperColumn.Name, c.SuperColumn.Columns...)
	}
}

func (r *rowChange) putColumns(super []byte, columns ...*cassandra.Column) error {
	if err := checkSuper(r.def, super); err != nil {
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

func (r *rowChange) deletePath(path *cassandra.ColumnPath, timestamp int64) error {
	if err := checkPath(r.def, path); err != nil {
		return err
	}
	r.Deletes = append(r.Deletes, table.Delete{Super: path.SuperColumn, Name: path.Column, Timestamp: table.At(timestamp)})
	return nil
}

func (r *rowChange) delete(d *cassandra.Deletion) error {
	if !d.IsSetTimestamp() {
		return table.Invalidf("a deletion needs a timestamp")
	}
	if err := checkSuper(r.def, d.SuperColumn); err != nil {
		return err
	}
	del := table.Delete{Super: d.SuperColumn, Timestamp: table.At(*d.Timestamp)}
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
