package table

// Range is a run of column names in comparator order. Both ends are included,
// and an empty end is open.
type Range struct {
	Low  []byte
	High []byte
}

// Slice selects columns of a row. The zero Slice selects them all.
//
// In a super table, Super confines it to the columns of one super column.
// Without Super, Names, Ranges and Limit select and count whole super columns,
// whose own columns always ascend.
type Slice struct {
	Super []byte
	// Names, unless nil, selects these columns and no others. It excludes Ranges.
	Names [][]byte
	// Ranges selects the union of these ranges. None means the whole row.
	Ranges []Range
	// Reversed returns the columns from the highest name down.
	Reversed bool
	// Limit is the most columns to return. Zero means no limit.
	Limit int
}
