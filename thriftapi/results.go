package thriftapi

import (
	"bytes"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/table"
)

// resultsOf turns cells into columns, or into the super columns that hold them
// unless the read was within one. The result is never nil, which Thrift would
// send as no result at all.
func resultsOf(cells []table.Cell, withinSuper bool) []*cassandra.ColumnOrSuperColumn {
	count := countResults(cells, withinSuper)
	// Two slabs take the place of two allocations per cell.
	columns := make([]cassandra.Column, len(cells))
	holders := make([]cassandra.ColumnOrSuperColumn, count)
	results := make([]*cassandra.ColumnOrSuperColumn, 0, count)

	var holder *cassandra.ColumnOrSuperColumn
	for i := range cells {
		columns[i] = columnOf(&cells[i])
		if startsResult(cells, i, withinSuper) {
			holder = &holders[len(results)]
			results = append(results, holder)
		}
		if standsAlone(&cells[i], withinSuper) {
			holder.Column = &columns[i]
			continue
		}
		if holder.SuperColumn == nil {
			holder.SuperColumn = &cassandra.SuperColumn{Name: cells[i].Super}
		}
		holder.SuperColumn.Columns = append(holder.SuperColumn.Columns, &columns[i])
	}
	return results
}

// countResults returns the length of what resultsOf would return.
func countResults(cells []table.Cell, withinSuper bool) int {
	count := 0
	for i := range cells {
		if startsResult(cells, i, withinSuper) {
			count++
		}
	}
	return count
}

func standsAlone(cell *table.Cell, withinSuper bool) bool { return withinSuper || len(cell.Super) == 0 }

func startsResult(cells []table.Cell, i int, withinSuper bool) bool {
	return i == 0 || standsAlone(&cells[i], withinSuper) || !bytes.Equal(cells[i].Super, cells[i-1].Super)
}

// columnOf returns a column that points into cell.
func columnOf(cell *table.Cell) cassandra.Column {
	column := cassandra.Column{Name: cell.Name, Value: cell.Value, Timestamp: &cell.Timestamp}
	if column.Value == nil {
		column.Value = []byte{} // nil would be sent as no value
	}
	if cell.TTL > 0 {
		column.TTL = &cell.TTL
	}
	return column
}
