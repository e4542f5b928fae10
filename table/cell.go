// Package table is the data model of ACaZoo: keyspaces and tables, column
// types, cells, and the mutations and slices that write and read them. It does
// no I/O.
package table

import "encoding/binary"

// Stamp is a commit stamp: microseconds since 1970, chosen by a group's leader
// and strictly increasing within the group. It is the version of the cells
// that a write stores, and the moment from which their TTLs count.
type Stamp int64

// Cell is the live value of one column, as a read returns it.
type Cell struct {
	// Super names the super column. It is empty in a standard table.
	Super []byte
	Name  []byte
	Value []byte
	// Timestamp decides between conflicting writes: the highest wins.
	Timestamp int64
	// TTL is the lifetime in seconds that the write gave, not what remains of
	// it. Zero means that the cell does not expire.
	TTL int32
	// Version is the commit stamp of the write that stored the cell.
	Version Stamp
}

// Row is a row key with the cells that a slice selected, in the slice's order.
type Row struct {
	Key   []byte
	Cells []Cell
}

// Name names a table.
type Name struct {
	Keyspace string
	Table    string
}

// String returns the name as KEYSPACE.TABLE.
func (n Name) String() string { return n.Keyspace + "." + n.Table }

// Count returns the value of a cell of a counter table.
func (c Cell) Count() int64 {
	if len(c.Value) != 8 {
		return 0
	}
	return int64(binary.BigEndian.Uint64(c.Value))
}
