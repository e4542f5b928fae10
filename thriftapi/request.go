package thriftapi

import (
	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/table"
)

// This file holds the rules that reads and writes share.

func checkHoldsColumns(def *table.Def) error {
	if def.ValueType.IsCounter() {
		return table.Invalidf("table %s holds counters: use add and remove_counter", def.Name)
	}
	return nil
}

func checkHoldsCounters(def *table.Def) error {
	if !def.ValueType.IsCounter() {
		return table.Invalidf("table %s does not hold counters", def.Name)
	}
	return nil
}

// Thrift tells an empty name from an absent one, and package table does not. So
// empty names are refused here, before they can widen a request to a whole row.
var (
	errEmptyName      = table.Invalidf("the column name is empty")
	errEmptySuperName = table.Invalidf("the super column name is empty")
)

// checkSuper checks the name of a super column, unless it is absent.
func checkSuper(def *table.Def, super []byte) error {
	switch {
	case super == nil:
		return nil
	case len(super) == 0:
		return errEmptySuperName
	}
	return def.CheckSlice(&table.Slice{Super: super})
}

// checkPath checks a path to a row, a super column or a column.
func checkPath(def *table.Def, path *cassandra.ColumnPath) error {
	switch {
	case path.IsSetColumn() && len(path.Column) == 0:
		return errEmptyName
	case path.IsSetColumn() && def.Super && !path.IsSetSuperColumn():
		return table.Invalidf("a path to a column of super table %s must name its super column", def.Name)
	}
	return checkSuper(def, path.SuperColumn)
}

// rangeOf returns the names that r covers, whichever its direction.
func rangeOf(r *cassandra.SliceRange) table.Range {
	if r.Reversed {
		return table.Range{Low: r.Finish, High: r.Start}
	}
	return table.Range{Low: r.Start, High: r.Finish}
}
