// The part of Cassandra's Thrift API 19.39.0 that ACaZoo serves. Names, field
// ids and types are fixed by the clients; docs/cassandra.md gives the behaviour.
//
// Optional fields have no defaults here. Generated Go code leaves out a field
// that equals its default, and clients expect to receive it, so package
// thriftapi applies the defaults instead.

namespace go cassandra

// Every level that is accepted gets the same, linearizable, treatment.
enum ConsistencyLevel {
  ONE = 1
  QUORUM = 2
  LOCAL_QUORUM = 3
  EACH_QUORUM = 4
  ALL = 5
  ANY = 6
  TWO = 7
  THREE = 8
  SERIAL = 9
  LOCAL_SERIAL = 10
  LOCAL_ONE = 11
}

// ---- Exceptions

// The column or keyspace does not exist.
exception NotFoundException {}

// The request was refused, and changed nothing.
exception InvalidRequestException {
  1: required string why
}

// No leader took the request in time.
exception UnavailableException {}

// A write may have been applied, or may still be.
exception TimedOutException {
  1: optional i32 acknowledged_by
  2: optional bool acknowledged_by_batchlog
  3: optional bool paxos_in_progress
}

exception AuthenticationException {
  1: required string why
}

exception AuthorizationException {
  1: required string why
}

exception SchemaDisagreementException {}

// ---- Data

// A write needs the value and the timestamp. The TTL is in seconds.
struct Column {
  1: required binary name
  2: optional binary value
  3: optional i64 timestamp
  4: optional i32 ttl
}

struct SuperColumn {
  1: required binary name
  2: required list<Column> columns
}

struct CounterColumn {
  1: required binary name
  2: required i64 value
}

struct CounterSuperColumn {
  1: required binary name
  2: required list<CounterColumn> columns
}

// Exactly one member is set.
struct ColumnOrSuperColumn {
  1: optional Column column
  2: optional SuperColumn super_column
  3: optional CounterColumn counter_column
  4: optional CounterSuperColumn counter_super_column
}

// A row of a table, or one super column in it.
struct ColumnParent {
  3: required string column_family
  4: optional binary super_column
}

// A row, a super column or a column, according to the members that are set.
struct ColumnPath {
  3: required string column_family
  4: optional binary super_column
  5: optional binary column
}

// Both ends are included, and an empty end is open. When reversed, start is the
// high end.
struct SliceRange {
  1: required binary start
  2: required binary finish
  3: required bool reversed = false
  4: required i32 count = 100
}

// Selects columns by name or by range.
struct SlicePredicate {
  1: optional list<binary> column_names
  2: optional SliceRange slice_range
}

// Without a predicate it covers the whole row or super column.
struct Deletion {
  1: optional i64 timestamp
  2: optional binary super_column
  3: optional SlicePredicate predicate
}

// Exactly one member is set.
struct Mutation {
  1: optional ColumnOrSuperColumn column_or_supercolumn
  2: optional Deletion deletion
}

// ---- Schema

enum IndexType {
  KEYS = 0
  CUSTOM = 1
  COMPOSITES = 2
}

// Gives one column a value type of its own.
struct ColumnDef {
  1: required binary name
  2: required string validation_class
  3: optional IndexType index_type
  4: optional string index_name
  5: optional map<string, string> index_options
}

struct TriggerDef {
  1: required string name
  2: required map<string, string> options
}

// A table, which this API calls a column family.
struct CfDef {
  1: required string keyspace
  2: required string name
  3: optional string column_type
  5: optional string comparator_type
  6: optional string subcomparator_type
  13: optional list<ColumnDef> column_metadata
  14: optional i32 gc_grace_seconds
  15: optional string default_validation_class
  26: optional string key_validation_class
  40: optional i32 default_time_to_live

  // Stored and echoed, without effect.
  8: optional string comment
  12: optional double read_repair_chance
  17: optional i32 min_compaction_threshold
  18: optional i32 max_compaction_threshold
  28: optional binary key_alias
  29: optional string compaction_strategy
  30: optional map<string, string> compaction_strategy_options
  32: optional map<string, string> compression_options
  33: optional double bloom_filter_fp_chance
  34: optional string caching
  37: optional double dclocal_read_repair_chance
  39: optional i32 memtable_flush_period_in_ms
  42: optional string speculative_retry
  44: optional string cells_per_row_to_cache
  45: optional i32 min_index_interval
  46: optional i32 max_index_interval

  // Must be empty.
  43: optional list<TriggerDef> triggers

  // Obsolete: accepted and ignored.
  9: optional double row_cache_size
  11: optional double key_cache_size
  16: optional i32 id
  19: optional i32 row_cache_save_period_in_seconds
  20: optional i32 key_cache_save_period_in_seconds
  21: optional i32 memtable_flush_after_mins
  22: optional i32 memtable_throughput_in_mb
  23: optional double memtable_operations_in_millions
  24: optional bool replicate_on_write
  25: optional double merge_shards_chance
  27: optional string row_cache_provider
  31: optional i32 row_cache_keys_to_save
  38: optional bool populate_io_cache_on_flush
  41: optional i32 index_interval
}

// A keyspace. Its replication settings are stored and echoed, without effect.
struct KsDef {
  1: required string name
  2: required string strategy_class
  3: optional map<string, string> strategy_options
  4: optional i32 replication_factor // obsolete
  5: required list<CfDef> cf_defs
  6: optional bool durable_writes
}

// ---- Cluster

struct EndpointDetails {
  1: string host
  2: string datacenter
  3: optional string rack
}

// The tokens in (start_token, end_token]. The three lists name the same hosts in
// the same order.
struct TokenRange {
  1: required string start_token
  2: required string end_token
  3: required list<string> endpoints
  4: optional list<string> rpc_endpoints
  5: optional list<EndpointDetails> endpoint_details
}

struct AuthenticationRequest {
  1: required map<string, string> credentials
}

service Cassandra {
  // ---- The state of a connection

  void login(1: required AuthenticationRequest auth_request)
    throws (1: AuthenticationException authnx, 2: AuthorizationException authzx)

  void set_keyspace(1: required string keyspace)
    throws (1: InvalidRequestException ire)

  void set_cql_version(1: required string version)
    throws (1: InvalidRequestException ire)

  // ---- Reads

  ColumnOrSuperColumn get(
    1: required binary key,
    2: required ColumnPath column_path,
    3: required ConsistencyLevel consistency_level = ConsistencyLevel.ONE)
    throws (1: InvalidRequestException ire, 2: NotFoundException nfe, 3: UnavailableException ue, 4: TimedOutException te)

  list<ColumnOrSuperColumn> get_slice(
    1: required binary key,
    2: required ColumnParent column_parent,
    3: required SlicePredicate predicate,
    4: required ConsistencyLevel consistency_level = ConsistencyLevel.ONE)
    throws (1: InvalidRequestException ire, 2: UnavailableException ue, 3: TimedOutException te)

  i32 get_count(
    1: required binary key,
    2: required ColumnParent column_parent,
    3: required SlicePredicate predicate,
    4: required ConsistencyLevel consistency_level = ConsistencyLevel.ONE)
    throws (1: InvalidRequestException ire, 2: UnavailableException ue, 3: TimedOutException te)

  // ---- Writes

  void insert(
    1: required binary key,
    2: required ColumnParent column_parent,
    3: required Column column,
    4: required ConsistencyLevel consistency_level = ConsistencyLevel.ONE)
    throws (1: InvalidRequestException ire, 2: UnavailableException ue, 3: TimedOutException te)

  // Clients may leave the level out here, and it then arrives as zero.
  void remove(
    1: required binary key,
    2: required ColumnPath column_path,
    3: required i64 timestamp,
    4: ConsistencyLevel consistency_level = ConsistencyLevel.ONE)
    throws (1: InvalidRequestException ire, 2: UnavailableException ue, 3: TimedOutException te)

  // The map goes from row key to table name to mutations.
  void batch_mutate(
    1: required map<binary, map<string, list<Mutation>>> mutation_map,
    2: required ConsistencyLevel consistency_level = ConsistencyLevel.ONE)
    throws (1: InvalidRequestException ire, 2: UnavailableException ue, 3: TimedOutException te)

  // ---- Schema changes, which return the new schema version

  string system_add_keyspace(1: required KsDef ks_def)
    throws (1: InvalidRequestException ire, 2: SchemaDisagreementException sde)

  string system_update_keyspace(1: required KsDef ks_def)
    throws (1: InvalidRequestException ire, 2: SchemaDisagreementException sde)

  string system_drop_keyspace(1: required string keyspace)
    throws (1: InvalidRequestException ire, 2: SchemaDisagreementException sde)

  string system_add_column_family(1: required CfDef cf_def)
    throws (1: InvalidRequestException ire, 2: SchemaDisagreementException sde)

  string system_update_column_family(1: required CfDef cf_def)
    throws (1: InvalidRequestException ire, 2: SchemaDisagreementException sde)

  string system_drop_column_family(1: required string column_family)
    throws (1: InvalidRequestException ire, 2: SchemaDisagreementException sde)

  // ---- Descriptions

  KsDef describe_keyspace(1: required string keyspace)
    throws (1: NotFoundException nfe, 2: InvalidRequestException ire)

  list<KsDef> describe_keyspaces()
    throws (1: InvalidRequestException ire)

  // From schema version to hosts.
  map<string, list<string>> describe_schema_versions()
    throws (1: InvalidRequestException ire)

  string describe_cluster_name()

  string describe_version()

  string describe_partitioner()

  string describe_snitch()

  list<TokenRange> describe_ring(1: required string keyspace)
    throws (1: InvalidRequestException ire)

  list<TokenRange> describe_local_ring(1: required string keyspace)
    throws (1: InvalidRequestException ire)

  // From the token that ends a range to its host.
  map<string, string> describe_token_map()
    throws (1: InvalidRequestException ire)
}
