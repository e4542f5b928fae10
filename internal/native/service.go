// Package native is the API that nodes offer each other and the routing client:
// a Go interface, and its two ends over Thrift. idl/acazoo.thrift explains the
// calls and their fields.
package native

import (
	"context"
	"time"

	"github.com/acazoo/acazoo/internal/events"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

const (
	// MaxFrameBytes limits a request or a reply.
	MaxFrameBytes = 32 << 20
	// MaxPageRows limits a page of rows.
	MaxPageRows = 1000
	// MaxPageBytes ends a page with the row that passes it.
	MaxPageBytes = 1 << 20
)

// Manager is the configuration manager, or a node that stands in for it.
type Manager interface {
	// Describe returns a later layout than known, or known itself if there is
	// none within the wait. known may be nil.
	Describe(ctx context.Context, known *layout.Cluster, wait time.Duration) (*layout.Cluster, error)
	Change(ctx context.Context, change layout.Change, wait time.Duration) (version uint64, err error)
	Managers(context.Context) ([]string, error)
}

// Service is one node, in this process or another.
type Service interface {
	Manager
	Bulk
	Feed
	Write(context.Context, Target, Once, []table.Mutation) (WriteReply, error)
	WriteAtomic(context.Context, Target, Once, []table.Mutation) (WriteReply, error)
	AccessRow(context.Context, Target, Once, RowAccess) (RowReply, error)
	WritePart(context.Context, Target, BatchPart) error
	Read(context.Context, Target, Read) (ReadReply, error)
	Scan(context.Context, Target, Scan) (ScanReply, error)
	ConfigVersion(ctx context.Context, target Target, atLeast uint64) (uint64, error)
	Status(context.Context) ([]ReplicaStatus, error)
	Events(ctx context.Context, after uint64) ([]events.Event, error)
	Compact(context.Context, Target) error
	Mark(context.Context, Target) (table.Stamp, error)
	Digests(ctx context.Context, target Target, mark table.Stamp) ([]Digest, error)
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

// WriteReply is the outcome of a write.
type WriteReply struct {
	Stamp table.Stamp
	// Rejected says that a condition did not hold. Current then has the live
	// cells that the conditions name.
	Rejected bool
	Current  []table.Cell
	// Count is the new value of the last counter that was added to.
	Count int64
	// Unfinished says that an atomic batch is committed, but not applied everywhere.
	Unfinished bool
}

// Freshness says how recent a read must be. The zero value is linearizable.
type Freshness struct {
	// Timeline lets any replica answer that has applied the stamp AtLeast.
	Timeline bool
	AtLeast  table.Stamp
}

// Read asks for the same slice of several rows.
type Read struct {
	Table table.Name
	Keys  [][]byte
	Slice table.Slice
	// Count asks for the number of columns in place of each row.
	Count bool
	Freshness
}

// ReadReply holds the rows or counts of the first keys, at least one. No write
// that it reflects has a later stamp than Stamp.
type ReadReply struct {
	Rows   []table.Row
	Counts []int
	Stamp  table.Stamp
}

// Scan asks for a page of the rows in Span, from the key From on.
type Scan struct {
	Table   table.Name
	Slice   table.Slice
	Span    ring.Range
	From    []byte
	Where   []table.Filter
	MaxRows int
	// PageRows, if set, has a router fetch smaller pages at first. Nodes ignore it.
	PageRows int
	Freshness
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
	Debt                     int64
	Compacting               bool
	Failure, Source          string
	Voters                   []string
	Stamp                    table.Stamp
}

// Digest sums up one part of a replica's state.
type Digest struct {
	Part        string
	Items, Hash uint64
}

// Roles that callers act on.
const (
	RoleLeader   = "leader"
	RoleFollower = "follower"
	// RoleLearner follows without a vote.
	RoleLearner = "learner"
)
