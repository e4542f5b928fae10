package table

import "encoding/json"

// NoExpiry is the TTL of a Put that never expires, whatever the table's default.
const NoExpiry int32 = -1

// Timestamp is the timestamp of a write. The zero value stands for the write's
// commit stamp, so that of two such writes the later one wins.
type Timestamp struct {
	value int64
	given bool
}

// At returns a timestamp of the caller's choice, by convention microseconds
// since 1970.
func At(value int64) Timestamp { return Timestamp{value: value, given: true} }

// Value returns the chosen timestamp, and false if the commit stamp is meant.
func (t Timestamp) Value() (value int64, given bool) { return t.value, t.given }

// MarshalJSON gives the chosen timestamp, or null.
func (t Timestamp) MarshalJSON() ([]byte, error) {
	if !t.given {
		return []byte("null"), nil
	}
	return json.Marshal(t.value)
}

// UnmarshalJSON reads what MarshalJSON has given.
func (t *Timestamp) UnmarshalJSON(data []byte) error {
	*t = Timestamp{given: string(data) != "null"}
	return json.Unmarshal(data, &t.value)
}

// Mutation changes one row atomically. Timestamps, not the order of the lists,
// decide between its parts.
type Mutation struct {
	Table   Name
	Key     []byte
	Puts    []Put
	Deletes []Delete
	// Adds take the place of Puts in a counter table.
	Adds []Add
	// If lists conditions that must all hold, or nothing is written.
	If []Condition
}

// Add changes a counter, which starts from zero and wraps round at 64 bits.
type Add struct {
	Super []byte
	Name  []byte
	Delta int64
}

// Condition is what a conditional write expects of a column: that it has the
// Version, or the Value, or if neither is given that it is absent. The zero
// Condition expects the whole row to be absent.
type Condition struct {
	Super   []byte
	Name    []byte
	Version Stamp
	// Value counts unless it is nil.
	Value []byte
}

// Put writes one column.
type Put struct {
	// Super names the super column. It is empty in a standard table.
	Super     []byte
	Name      []byte
	Value     []byte
	Timestamp Timestamp
	// TTL is in seconds. Zero takes the table's default; see also NoExpiry.
	TTL int32
}

// Delete hides the columns that it covers whose timestamps are not above its
// own, including those that arrive later.
//
// It covers the column Name, or else the columns in Range; the zero Delete
// covers the whole row. In a super table, Super confines it to one super
// column, and without Super, Name and Range select whole super columns.
type Delete struct {
	Super     []byte
	Name      []byte
	Range     Range
	Timestamp Timestamp
}
