package thriftapi

import (
	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/table"
)

// selection is what a read asks of a row.
type selection struct {
	slice table.Slice
	// nothing marks a request that no column can match, such as one with a
	// count of zero, which as a limit would mean the opposite.
	nothing bool
}

// selectPath selects the one column or super column of a get.
func selectPath(def *table.Def, path *cassandra.ColumnPath) (selection, error) {
	switch err := checkPath(def, path); {
	case err != nil:
		return selection{}, err
	case path.IsSetColumn():
		return selection{slice: table.Slice{Super: path.SuperColumn, Names: [][]byte{path.Column}}}, nil
	case path.IsSetSuperColumn():
		return selection{slice: table.Slice{Names: [][]byte{path.SuperColumn}}}, nil
	case def.Super:
		return selection{}, table.Invalidf("a get from super table %s must name a super column", def.Name)
	default:
		return selection{}, table.Invalidf("a get from table %s must name a column", def.Name)
	}
}

// selectSlice selects by a predicate, within the super column if there is one.
func selectSlice(def *table.Def, super []byte, predicate *cassandra.SlicePredicate) (selection, error) {
	names, r := predicate.ColumnNames, predicate.SliceRange
	switch err := checkSuper(def, super); {
	case err != nil:
		return selection{}, err
	case (names == nil) == (r == nil):
		return selection{}, table.Invalidf("a predicate needs exactly one of column_names and slice_range")
	case r == nil:
		return selection{slice: table.Slice{Super: super, Names: names}, nothing: len(names) == 0}, nil
	case r.Count < 0:
		return selection{}, table.Invalidf("the count %d is negative", r.Count)
	}
	slice := table.Slice{Super: super, Reversed: r.Reversed, Limit: int(r.Count)}
	if len(r.Start) > 0 || len(r.Finish) > 0 {
		slice.Ranges = []table.Range{rangeOf(r)}
	}
	return selection{slice: slice, nothing: r.Count == 0}, nil
}

// selectCounted is selectSlice with the leniency of get_count: an empty
// predicate selects everything, and a negative count or a range whose ends are
// out of order selects nothing.
func selectCounted(def *table.Def, super []byte, predicate *cassandra.SlicePredicate) (selection, error) {
	switch {
	case predicate.IsSetColumnNames():
		return selectSlice(def, super, predicate)
	case !predicate.IsSetSliceRange():
		return selection{slice: table.Slice{Super: super}}, checkSuper(def, super)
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
