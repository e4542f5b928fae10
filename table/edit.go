package table

// Edit is what one committed write has said about one row. As in a Mutation, timestamps
// decide what comes of its parts, so one with an old timestamp may have changed nothing.
type Edit struct {
	Key []byte
	// Stamp is the commit stamp of the write. The edits of a row have rising ones.
	Stamp Stamp
	// Cells are the values written. A counter has its new total.
	Cells []Cell
	// Deletes all have their timestamps.
	Deletes []Delete
	// Snapshot says that this is no write, but the row as it was at Stamp: Cells are all its live ones.
	Snapshot bool
}
