package thriftapi

import (
	"bytes"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/table"
)

// reply turns the rows of one read into results, until they pass the limit on
// its size.
type reply struct {
	counters bool
	// wholeSupers makes each result a super column, rather than a column.
	wholeSupers bool
	bytesLeft   int
}

func newReply(def *table.Def, query *Query) reply {
	return reply{
		counters:    def.ValueType.IsCounter(),
		wholeSupers: def.Super && query.Slice.Super == nil,
		bytesLeft:   query.MaxBytes,
	}
}

// admit counts a row against the limit. The key is nil unless the reply repeats it.
func (r *reply) admit(key []byte, cells []table.Cell) error {
	if key != nil {
		r.bytesLeft -= rowBytes + len(key)
	}
	for i := range cells {
		cell := &cells[i]
		r.bytesLeft -= columnBytes + len(cell.Name) + len(cell.Value)
		if cell.TTL > 0 {
			r.bytesLeft -= ttlBytes
		}
		if !r.wholeSupers {
			r.bytesLeft -= resultBytes
		} else if r.startsResult(cells, i) {
			r.bytesLeft -= resultBytes + superBytes + len(cell.Super)
		}
	}
	if r.bytesLeft < 0 {
		return fault.ErrReplyTooLarge
	}
	return nil
}

// results admits a row and translates it. It never returns a nil list, which
// Thrift would send as no result at all.
func (r *reply) results(key []byte, cells []table.Cell) ([]*cassandra.ColumnOrSuperColumn, error) {
	if err := r.admit(key, cells); err != nil {
		return nil, err
	}
	// Slabs take the place of two allocations per cell.
	count, _ := r.measure(cells, len(cells))
	holders := make([]cassandra.ColumnOrSuperColumn, count)
	results := make([]*cassandra.ColumnOrSuperColumn, count)
	for i := range holders {
		results[i] = &holders[i]
	}
	if r.counters {
		r.fillCounters(holders, cells)
	} else {
		r.fillColumns(holders, cells)
	}
	return results, nil
}

func (r *reply) fillColumns(holders []cassandra.ColumnOrSuperColumn, cells []table.Cell) {
	columns := make([]cassandra.Column, len(cells))
	var super *cassandra.SuperColumn
	for i := range cells {
		columns[i] = columnOf(&cells[i])
		if !r.wholeSupers {
			holders[i].Column = &columns[i]
			continue
		}
		if r.startsResult(cells, i) {
			super = &cassandra.SuperColumn{Name: cells[i].Super}
			holders[0].SuperColumn, holders = super, holders[1:]
		}
		super.Columns = append(super.Columns, &columns[i])
	}
}

func (r *reply) fillCounters(holders []cassandra.ColumnOrSuperColumn, cells []table.Cell) {
	counters := make([]cassandra.CounterColumn, len(cells))
	var super *cassandra.CounterSuperColumn
	for i := range cells {
		counters[i] = cassandra.CounterColumn{Name: cells[i].Name, Value: cells[i].Count()}
		if !r.wholeSupers {
			holders[i].CounterColumn = &counters[i]
			continue
		}
		if r.startsResult(cells, i) {
			super = &cassandra.CounterSuperColumn{Name: cells[i].Super}
			holders[0].CounterSuperColumn, holders = super, holders[1:]
		}
		super.Columns = append(super.Columns, &counters[i])
	}
}

// measure returns how many results the cells make, up to a limit, and the cells
// that those results hold.
func (r *reply) measure(cells []table.Cell, limit int) (count int, held []table.Cell) {
	for i := range cells {
		if !r.startsResult(cells, i) {
			continue
		}
		if count == limit {
			return count, cells[:i]
		}
		count++
	}
	return count, cells
}

func (r *reply) startsResult(cells []table.Cell, i int) bool {
	return !r.wholeSupers || i == 0 || !bytes.Equal(cells[i].Super, cells[i-1].Super)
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
