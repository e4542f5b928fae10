package table

// Edit is what one committed write has said about one row. As in a Mutation, timestamps
// decide what comes of its parts, so one with an old timestamp may have changed nothing.
type Edit struct {
	Key []byte
	// Stamp is the commit stamp of the write. Those of a row never fall. They repeat only where
	// one batch has several mutations of it.
	Stamp Stamp
	// Cells are the values written. A counter has its new total.
	Cells []Cell
	// Deletes all have their timestamps.
	Deletes []Delete
	// Snapshot says that this is the whole row as it was at Stamp, in place of anything earlier. So are
	// the rows of a stream's snapshot, and one that has come from another site.
	Snapshot bool
}
