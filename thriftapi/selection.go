package thriftapi

import (
	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/table"
)

// defaultMultiSliceCount is the count of a MultiSliceRequest that has none.
const defaultMultiSliceCount = 1000

// selector says what a read asks of each row, once the table is known.
type selector func(*table.Def) (table.Slice, error)

// noColumns selects nothing, so a scan with it yields only keys.
func noColumns() table.Slice { return table.Slice{Names: [][]byte{}} }

// selectPath selects the one column or super column of a get.
func selectPath(def *table.Def, path *cassandra.ColumnPath) (table.Slice, error) {
	switch err := checkPath(def, path); {
	case err != nil:
		return table.Slice{}, err
	case path.IsSetColumn():
		return table.Slice{Super: path.SuperColumn, Names: [][]byte{path.Column}}, nil
	case path.IsSetSuperColumn():
		return table.Slice{Names: [][]byte{path.SuperColumn}}, nil
	case def.Super:
		return table.Slice{}, table.Invalidf("a get from super table %s must name a super column", def.Name)
	default:
		return table.Slice{}, table.Invalidf("a get from table %s must name a column", def.Name)
	}
}

// selectSlice selects by a predicate, within the super column if there is one.
func selectSlice(def *table.Def, super []byte, predicate *cassandra.SlicePredicate) (table.Slice, error) {
	names, r := predicate.ColumnNames, predicate.SliceRange
	switch err := checkSuper(def, super); {
	case err != nil:
		return table.Slice{}, err
	case (names == nil) == (r == nil):
		return table.Slice{}, table.Invalidf("a predicate needs exactly one of column_names and slice_range")
	case r == nil:
		return table.Slice{Super: super, Names: names}, nil
	}
	slice := table.Slice{Super: super, Reversed: r.Reversed}
	if len(r.Start) > 0 || len(r.Finish) > 0 {
		slice.Ranges = []table.Range{rangeOf(r)}
	}
	return limitSlice(def, slice, r.Count)
}

// selectRanges selects the columns of a get_multi_slice.
func selectRanges(def *table.Def, request *cassandra.MultiSliceRequest) (table.Slice, error) {
	if def.Super {
		return table.Slice{}, table.Invalidf("get_multi_slice cannot read super table %s", def.Name)
	}
	if err := checkSuper(def, request.ColumnParent.SuperColumn); err != nil {
		return table.Slice{}, err
	}
	slice := table.Slice{Reversed: request.GetReversed()}
	for _, s := range request.ColumnSlices {
		slice.Ranges = append(slice.Ranges, rangeOf(&cassandra.SliceRange{Start: s.Start, Finish: s.Finish, Reversed: slice.Reversed}))
	}
	return limitSlice(def, slice, valueOr(request.Count, defaultMultiSliceCount))
}

// limitSlice applies a count. Zero asks for nothing, the opposite of a zero
// Limit. The backend then never sees the ranges, so they are checked here.
func limitSlice(def *table.Def, slice table.Slice, count int32) (table.Slice, error) {
	switch {
	case count < 0:
		return table.Slice{}, table.Invalidf("the count %d is negative", count)
	case count == 0:
		return noColumns(), def.CheckSlice(&slice)
	}
	slice.Limit = int(count)
	return slice, nil
}

// selectCounted is selectSlice with the leniency of get_count: an empty
// predicate selects everything, and a negative count or a range whose ends are
// out of order selects nothing.
func selectCounted(def *table.Def, super []byte, predicate *cassandra.SlicePredicate) (table.Slice, error) {
	switch {
	case predicate.IsSetColumnNames():
		return selectSlice(def, super, predicate)
	case !predicate.IsSetSliceRange():
		return table.Slice{Super: super}, checkSuper(def, super)
	}
	r := *predicate.SliceRange
	r.Count = max(r.Count, 0)
	if outOfOrder(def, super, rangeOf(&r)) {
		r.Reversed, r.Count = !r.Reversed, 0
	}
	return selectSlice(def, super, &cassandra.SlicePredicate{SliceRange: &r})
}

func outOfOrder(def *table.Def, super []byte, r table.Range) bool {
	comparator := def.Comparator
	if super != nil {
		comparator = def.Subcomparator
	}
	return len(r.Low) > 0 && len(r.High) > 0 && comparator.Compare(r.Low, r.High) > 0
}
