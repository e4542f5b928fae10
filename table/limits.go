package table

// Limits that Cassandra clients expect.
const (
	maxIdentifierBytes = 48        // the name of a keyspace or table
	maxNameBytes       = 1<<16 - 1 // a row key, or the name of a column or super column
	maxTTLSeconds      = 20 * 365 * 24 * 60 * 60
)

// Limits on a schema, which must fit in one ZooKeeper node with room to spare.
const (
	maxKeyspaces   = 256
	maxTables      = 1024
	maxColumnDefs  = 1024 // per table
	maxSchemaBytes = 512 << 10
)
