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

struct Add {
  1: binary super_column
  2: binary name
  3: i64 delta
}

// The column has this version, or this value, or with neither it is absent.
// Without a name, the whole row is absent.
struct Condition {
  1: binary super_column
  2: binary name
  3: i64 version
  4: optional binary value
}

struct Mutation {
  1: required TableName table
  2: binary key
  3: list<Put> puts
  4: list<Delete> deletes
  5: list<Add> adds
  6: list<Condition> conditions  // only in a request's sole mutation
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
  // With atomic, the mutations may be for any groups. This one commits them all,
  // and its leader then takes the others their parts.
  4: bool atomic
}

// Mutations of an atomic batch that is committed. A group stores this too.
struct BatchPart {
  1: i64 config_version  // under which they were checked
  2: list<Mutation> mutations
  3: list<i64> table_ids  // one for each; it is void if its table has another by now
}

struct WriteReply {
  1: i64 stamp
  2: bool rejected       // a condition did not hold, and nothing was written
  3: list<Cell> current  // if so, the live cells that the conditions name
  4: i64 count           // the new value of the last counter added to
  5: bool unfinished     // an atomic batch is not yet applied everywhere: send it again to wait
}

// Lets any replica answer that has applied the write with the stamp at_least.
struct Timeline {
  1: i64 at_least
}

struct ReadRequest {
  1: required Target target
  2: required TableName table
  3: list<binary> keys
  4: required Slice slice
  5: optional Timeline timeline
  6: bool count  // return counts, and not rows
}

struct ReadReply {
  1: list<Row> rows  // for the first keys, in their order: ask again for the rest
  2: i64 stamp       // no write that the reply reflects has a later one
  3: list<i32> counts
}

struct RowRead {
  1: required TableName table
  2: required Slice slice
  3: bool count
  4: bool image  // return the whole row, tombstones included, as docs/storage.md encodes it
}

// Writes and then reads, all for one key in any tables. Sites are built on this.
struct RowRequest {
  1: required Target target
  2: required Once once
  3: binary key
  4: list<Mutation> mutations  // any may have conditions, and all must hold
  5: binary image              // if given, it replaces the row in the last mutation's table
  6: list<RowRead> reads       // made in order, whether the conditions held or not
}

struct RowAnswer {
  1: list<Cell> cells
  2: i32 count
  3: binary image
}

struct RowReply {
  1: required WriteReply written  // current is for the last mutation that has conditions
  2: list<RowAnswer> results
}

enum Operator {
  EQUAL = 0
  AT_LEAST = 1
  ABOVE = 2
  AT_MOST = 3
  BELOW = 4
}

struct Filter {
  1: binary name
  2: Operator op
  3: binary value
}

struct ScanRequest {
  1: required Target target
  2: required TableName table
  3: required Slice slice
  4: binary start_token  // excluded
  5: binary end_token    // included
  6: binary from_key     // included
  7: i32 max_rows
  8: optional Timeline timeline
  9: list<Filter> filters  // a row must pass them all, so a page may be empty and not the last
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
  9: i64 debt          // bytes that compactions will have to rewrite
  10: bool compacting  // heavy work, in its turn
  11: list<string> voters  // as this member's log has them
  12: i64 stamp            // of the last write applied
  13: string source        // where an observer gets its entries
}

struct Measurement {
  1: i64 bytes      // in table files, as an estimate
  2: binary median  // a token with half of them up to it, or the end token if there is none
}

struct SnapshotFile {
  1: string name
  2: i64 size
}

// All of a replica's state at one position of its log.
struct Snapshot {
  1: i64 id
  2: i64 epoch
  3: i64 counter
  4: i64 stamp           // no write in it has a later one
  5: i64 config_version
  6: bool passed         // the move of that configuration has taken effect in this group
  7: list<SnapshotFile> files
}

// An entry of a group's log.
struct Place {
  1: i64 epoch
  2: i64 counter
  3: i64 stamp  // the last one up to there
}

// A member's state at one place. docs/streams.md tells how to read on from there.
struct FeedStart {
  1: required Place place
  2: i64 table_id
  3: i64 config_version
  4: bool passed        // the move of that configuration has taken effect in this group
  5: list<Range> owned  // tokens, above low and up to high
  6: i64 snapshot       // if one was asked for
}

struct FeedPage {
  1: binary updates        // each after its stamp, as docs/storage.md describes them
  2: required Place place  // where the next page begins
  3: i64 latest            // the last stamp that the member has applied
  // If set, a range has come from this group. Read its log up to awaited first.
  4: string predecessor
  5: required Place awaited
}

struct RowsPage {
  1: binary updates
  2: binary through  // the page ends with this token,
  3: binary resume   // unless this is set: then ask again, with it
}

struct Event {
  1: i64 sequence  // from 1, anew at each start of the node
  2: string group
  3: string kind   // flush, compaction, handover, or leader when the node begins to lead
  4: i64 began_us  // since 1970
  5: i64 duration_us
  6: i64 bytes
  7: string cause  // of a change of leader
}

// Sums up a table, an index, or the group's own records.
struct Digest {
  1: string part
  2: i64 items
  3: i64 hash
}

// The JSON documents that docs/configuration-manager.md describes.
struct Layout {
  1: binary state   // empty if there is nothing newer than the caller has
  2: binary schema  // empty if the caller has it
}

enum Refusal {
  OTHER = 0
  NO_TABLE = 1
  EXISTS = 2
  REPLY_TOO_LARGE = 3
  DISK_FULL = 4
  DENIED = 5
  GAP = 6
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

// This attempt was not applied: the group does not own a key. If config_version
// is above that of the caller's layout, that is stale; otherwise the group is.
exception WrongGroup {
  1: i64 config_version
  2: i64 ceded  // if this is the id of the layout's move, its range has gone to the new owner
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

// The configuration manager serves this. So does every node, from its own copy
// of the layout or by forwarding.
service Manager {
  // Returns the layout once its version is above the given one, or nothing after
  // wait_ms. A caller that has none gives 0 for both versions.
  Layout describe(1: i64 version, 2: i64 schema_version, 3: i32 wait_ms)
    throws (1: Invalid invalid, 2: Unavailable unavailable)

  // Makes a change, given as JSON, and returns a version of the layout that has it.
  i64 change(1: binary change, 2: i32 wait_ms)
    throws (1: Invalid invalid, 2: Unavailable unavailable, 5: UnknownOutcome unknown)

  // Returns the addresses of the configuration managers that are running.
  list<string> managers() throws (1: Invalid invalid, 2: Unavailable unavailable)
}

service Acazoo extends Manager {
  // Where there are users, a connection without a member's certificate starts with this.
  void login(1: string user, 2: string password) throws (1: Invalid invalid, 2: Unavailable unavailable)

  WriteReply write(1: required WriteRequest request)
    throws (1: Invalid invalid, 2: Unavailable unavailable, 3: NotLeader not_leader,
            4: Forgotten forgotten, 5: UnknownOutcome unknown, 6: WrongGroup wrong_group)

  RowReply access_row(1: required RowRequest request)
    throws (1: Invalid invalid, 2: Unavailable unavailable, 3: NotLeader not_leader,
            4: Forgotten forgotten, 5: UnknownOutcome unknown, 6: WrongGroup wrong_group)

  // For leaders. Applying a part again changes nothing, as all its timestamps are set.
  void write_part(1: required Target target, 2: required BatchPart part)
    throws (1: Invalid invalid, 2: Unavailable unavailable, 3: NotLeader not_leader, 6: WrongGroup wrong_group)

  ReadReply read(1: required ReadRequest request)
    throws (1: Invalid invalid, 2: Unavailable unavailable, 3: NotLeader not_leader, 6: WrongGroup wrong_group)

  ScanReply scan(1: required ScanRequest request)
    throws (1: Invalid invalid, 2: Unavailable unavailable, 3: NotLeader not_leader, 6: WrongGroup wrong_group)

  // Returns the version of the configuration that the group has committed, once
  // that is at_least.
  i64 config_version(1: required Target target, 2: i64 at_least)
    throws (1: Invalid invalid, 2: Unavailable unavailable, 3: NotLeader not_leader, 6: WrongGroup wrong_group)

  // Returns the state of the node's own replicas.
  list<ReplicaStatus> status() throws (1: Invalid invalid, 2: Unavailable unavailable)

  // Returns the node's latest events, up to 4,096, that follow a sequence number.
  list<Event> events(1: i64 after) throws (1: Invalid invalid, 2: Unavailable unavailable)

  // Has the node's replica of a group rewrite its store, in its turn, and returns when it has.
  void compact(1: required Target target)
    throws (1: Invalid invalid, 2: Unavailable unavailable, 6: WrongGroup wrong_group)

  // Has the leader log a mark, and returns its stamp.
  i64 mark(1: required Target target)
    throws (1: Invalid invalid, 2: Unavailable unavailable, 3: NotLeader not_leader, 6: WrongGroup wrong_group)

  // Has a member read all of its state as of a mark. Ask each once, within 30 seconds.
  list<Digest> digests(1: required Target target, 2: i64 mark)
    throws (1: Invalid invalid, 2: Unavailable unavailable, 6: WrongGroup wrong_group)

  // Tells how much a member has of a range of tokens.
  Measurement measure(1: required Target target, 2: binary start_token, 3: binary end_token, 4: bool with_median)
    throws (1: Invalid invalid, 2: Unavailable unavailable, 6: WrongGroup wrong_group)

  // Has the leader log one step in taking rows over, from another group or from a backup.
  // The step and the answer are the JSON that docs/moves.md describes.
  binary intake(1: required Target target, 2: binary step, 3: binary payload)
    throws (1: Invalid invalid, 2: Unavailable unavailable, 3: NotLeader not_leader, 6: WrongGroup wrong_group)

  // Has a member take a snapshot once it has applied a stamp. It keeps that until it
  // is closed, or has not been used for two minutes.
  Snapshot open_snapshot(1: required Target target, 2: i64 at_least)
    throws (1: Invalid invalid, 2: Unavailable unavailable, 6: WrongGroup wrong_group)

  // Returns the SHA-256 of one of its files.
  binary hash_snapshot_file(1: required Target target, 2: i64 id, 3: string name)
    throws (1: Invalid invalid, 2: Unavailable unavailable, 6: WrongGroup wrong_group)

  // Returns up to 1 MiB of one.
  binary read_snapshot_file(1: required Target target, 2: i64 id, 3: string name, 4: i64 offset)
    throws (1: Invalid invalid, 2: Unavailable unavailable, 6: WrongGroup wrong_group)

  void close_snapshot(1: required Target target, 2: i64 id)
    throws (1: Invalid invalid, 2: Unavailable unavailable, 6: WrongGroup wrong_group)

  // Returns where a member stands, once it has applied a stamp. It keeps a snapshot as
  // of there, if asked to, until that is closed or has not been used for a minute.
  FeedStart open_feed(1: required Target target, 2: required TableName table, 3: i64 at_least, 4: bool snapshot)
    throws (1: Invalid invalid, 2: Unavailable unavailable, 6: WrongGroup wrong_group)

  // Returns about 1 MiB of the snapshot's rows within some tokens. With close, it closes it instead.
  RowsPage read_feed_rows(1: required Target target, 2: required TableName table, 3: i64 snapshot,
                          4: required Range tokens, 5: binary resume, 6: bool close)
    throws (1: Invalid invalid, 2: Unavailable unavailable, 6: WrongGroup wrong_group)

  // Returns about 1 MiB of a table's updates after a place, or none after wait_ms.
  FeedPage read_feed(1: required Target target, 2: required TableName table, 3: i64 table_id, 4: required Place after)
    throws (1: Invalid invalid, 2: Unavailable unavailable, 6: WrongGroup wrong_group)

  // Tells a member that suspect does not answer. If it hears nothing from that
  // leader either, it gives up on it in half the usual time. It waits for someone
  // else to lead, and then, or when wait_ms is over, tells what it knows.
  ReplicaStatus check_leader(1: required Target target, 2: string suspect)
    throws (1: Invalid invalid, 2: Unavailable unavailable, 6: WrongGroup wrong_group)

  // Asks the leader to hand over to successor.
  void handover(1: required Target target, 2: string successor)
    throws (1: Invalid invalid, 2: Unavailable unavailable, 3: NotLeader not_leader, 6: WrongGroup wrong_group)
}
