// The native API of ACaZoo: framed transport, strict binary protocol. A
// connection may carry many calls at once, and replies come in any order.
// docs/native-api.md tells how to route and retry.

namespace go acazoo
namespace py acazoo

// In all of these, an empty name or bound means that there is none.

struct TableName {
  1: string keyspace
  2: string table
}

struct Cell {
  1: binary super_column
  2: binary name
  3: binary value
  4: i64 timestamp
  5: i32 ttl      // seconds, as written; 0 for none
  6: i64 version  // the commit stamp of the write
}

struct Row {
  1: binary key
  2: list<Cell> cells
}

struct Put {
  1: binary super_column
  2: binary name
  3: binary value
  4: optional i64 timestamp  // the commit stamp if unset
  5: i32 ttl                 // seconds; 0 for the table's default, -1 for none
}

// Deletes the column name, or else those from low to high, both included.
struct Delete {
  1: binary super_column
  2: binary name
  3: binary low
  4: binary high
  5: optional i64 timestamp
}

struct Mutation {
  1: required TableName table
  2: binary key
  3: list<Put> puts
  4: list<Delete> deletes
}

struct Range {
  1: binary low
  2: binary high
}

struct Slice {
  1: binary super_column
  2: optional list<binary> names
  3: list<Range> ranges  // their union; none for the whole row
  4: bool reversed
  5: i32 limit           // 0 for none
}

// Which group a request is for, and how long a node may hold it for a leader
// to emerge or to have room.
struct Target {
  1: string group
  2: i32 wait_ms
}

// Makes a write safe to send again.
struct Once {
  1: binary id  // 16 bytes that no other write has
  2: i64 since  // any stamp that the group had given before the first attempt
}

struct WriteRequest {
  1: required Target target
  2: required Once once
  3: list<Mutation> mutations
}

struct WriteReply {
  1: i64 stamp
}

struct ReadRequest {
  1: required Target target
  2: required TableName table
  3: binary key
  4: required Slice slice
}

struct ReadReply {
  1: list<Cell> cells
  2: i64 stamp  // of the last write that the replica has applied
}

struct ScanRequest {
  1: required Target target
  2: required TableName table
  3: required Slice slice
  4: binary start_token  // excluded
  5: binary end_token    // included
  6: binary from_key     // included
  7: i32 max_rows
}

struct ScanReply {
  1: list<Row> rows
  2: binary next_key  // where to go on; empty at the end of the tokens
  3: i64 stamp
}

struct ReplicaStatus {
  1: string group
  2: string role
  3: string leader
  4: i64 epoch
  5: i64 trimmed
  6: i64 applied
  7: i64 logged
  8: string failure
}

enum Refusal {
  OTHER = 0
  NO_TABLE = 1
  EXISTS = 2
}

// The request breaks a rule, and was not applied.
exception Invalid {
  1: string why
  2: Refusal kind
}

// This attempt was not applied. Send it to leader, if one is named.
exception NotLeader {
  1: string leader
  2: i64 epoch
}

// This attempt was not applied, but a later one may be.
exception Unavailable {
  1: string why
}

// This attempt was not applied, and the group no longer remembers all the
// writes since Once.since. If no earlier attempt is in doubt, send it again
// with stamp as since.
exception Forgotten {
  1: i64 stamp
}

// The write may be applied or not. Sending it again settles that.
exception UnknownOutcome {
  1: string why
}

service Acazoo {
  WriteReply write(1: required WriteRequest request)
    throws (1: Invalid invalid, 2: Unavailable unavailable, 3: NotLeader not_leader,
            4: Forgotten forgotten, 5: UnknownOutcome unknown)

  ReadReply read(1: required ReadRequest request)
    throws (1: Invalid invalid, 2: Unavailable unavailable, 3: NotLeader not_leader)

  ScanReply scan(1: required ScanRequest request)
    throws (1: Invalid invalid, 2: Unavailable unavailable, 3: NotLeader not_leader)

  // Returns the current schema, as JSON.
  binary schema(1: required Target target)
    throws (1: Invalid invalid, 2: Unavailable unavailable, 3: NotLeader not_leader)

  // Applies a schema change, given as JSON.
  WriteReply alter(1: required Target target, 2: required Once once, 3: binary change)
    throws (1: Invalid invalid, 2: Unavailable unavailable, 3: NotLeader not_leader,
            4: Forgotten forgotten, 5: UnknownOutcome unknown)

  // Returns the cluster's nodes and groups, as JSON.
  binary describe() throws (1: Invalid invalid, 2: Unavailable unavailable)

  // Returns the state of the node's own replicas.
  list<ReplicaStatus> status() throws (1: Invalid invalid, 2: Unavailable unavailable)

  // Asks a member who leads, while suspect does not answer. It waits for someone
  // else to lead, and then, or when wait_ms is over, tells what it knows.
  ReplicaStatus check_leader(1: required Target target, 2: string suspect)
    throws (1: Invalid invalid, 2: Unavailable unavailable)

  // Asks the leader to hand over to successor.
  void handover(1: required Target target, 2: string successor)
    throws (1: Invalid invalid, 2: Unavailable unavailable, 3: NotLeader not_leader)
}
