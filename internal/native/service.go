// Package native is the API that nodes offer each other and the routing client:
// a Go interface, and its two ends over Thrift. idl/acazoo.thrift explains the
// calls and their fields.
package native

import (
	"context"
	"time"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// MaxFrameBytes limits a request or a reply.
const MaxFrameBytes = 32 << 20

// Service is one node, in this process or another.
type Service interface {
	Write(context.Context, Target, Once, []table.Mutation) (table.Stamp, error)
	Read(context.Context, Target, Read) (ReadReply, error)
	Scan(context.Context, Target, Scan) (ScanReply, error)
	Schema(context.Context, Target) (*table.Schema, error)
	Alter(context.Context, Target, Once, table.Change) (table.Stamp, error)
	Describe(context.Context) (*layout.Cluster, error)
	Status(context.Context) ([]ReplicaStatus, error)
	CheckLeader(ctx context.Context, target Target, suspect string) (ReplicaStatus, error)
	Handover(ctx context.Context, target Target, successor string) error
}

// Target names the group that a request is for.
type Target struct {
	Group string
	// Wait is how long the node may hold the request for a leader to emerge or to
	// have room.
	Wait time.Duration
}

// RequestID tells a write from all others.
type RequestID [16]byte

// Once makes a write safe to send again.
type Once struct {
	ID RequestID
	// Since is a stamp that the group had given before the first attempt, so the
	// write can only have a later one.
	Since table.Stamp
}

// Read asks for a slice of one row.
type Read struct {
	Table table.Name
	Key   []byte
	Slice table.Slice
}

// ReadReply holds the cells, and the last stamp that the replica had applied.
type ReadReply struct {
	Cells []table.Cell
	Stamp table.Stamp
}

// Scan asks for a page of the rows in Span, from the key From on.
type Scan struct {
	Table   table.Name
	Slice   table.Slice
	Span    ring.Range
	From    []byte
	MaxRows int
}

// ScanReply is a page of rows, including those of which the slice selects
// nothing. Next is empty at the end of the span.
type ScanReply struct {
	Rows  []table.Row
	Next  []byte
	Stamp table.Stamp
}

// ReplicaStatus is one replica's view of its group.
type ReplicaStatus struct {
	Group, Role, Leader      string
	Epoch                    uint64
	Trimmed, Applied, Logged uint64
	Failure                  string
}

// Roles that callers act on.
const (
	RoleLeader   = "leader"
	RoleFollower = "follower"
)
