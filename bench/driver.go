// Package bench runs YCSB's core workloads against a store, and reports on them.
//
// LoadWorkload says what to do and a Driver says to what. Load fills the table,
// Run measures, and a Report presents the results as text, JSON, HTML or SVG.
package bench

import (
	"context"
	"errors"
	"time"
)

// requestTimeout is how long the drivers here let one request take.
const requestTimeout = 10 * time.Second

// Driver is a way to reach the table of a workload.
type Driver interface {
	// Session opens what one simulated client needs. The context governs only the
	// opening.
	Session(ctx context.Context) (Session, error)
	Close() error
}

// Session makes one request at a time. It bounds how long each takes, stays
// usable after a failure, and keeps no argument beyond the call.
type Session interface {
	// Read visits the named fields of a record, or all of them if names is nil. A
	// missing record or field is not an error: it just goes unvisited.
	Read(ctx context.Context, key []byte, names [][]byte, visit Visitor) error
	// Scan is Read for up to count records in the store's order, starting with
	// that of key. It visits one record after another.
	Scan(ctx context.Context, key []byte, count int, names [][]byte, visit Visitor) error
	// Update writes some fields of a record, and leaves the others.
	Update(ctx context.Context, key []byte, fields []Field) error
	// Insert writes a whole record atomically, even if it exists.
	Insert(ctx context.Context, key []byte, fields []Field) error
	Close() error
}

// Field is one named value of a record.
type Field struct {
	Name, Value []byte
}

// Visitor receives a field that was read. It keeps none of the bytes.
type Visitor func(key []byte, field Field)

// guardField is in no record. A conditional update asks for it to be absent, so
// it always succeeds, but the store must read the row to know that.
var guardField = []byte("guard")

var errGuarded = errors.New("the condition of an update did not hold")
