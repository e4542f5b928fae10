# Settings for `acazoo node --config node.yaml`. Those commented out show their
# defaults. ACAZOO_LOG_RETENTION=1GiB in the environment overrides this file, and
# --set log.retention=1GiB overrides both.
#
# Durations need a unit. Sizes count in powers of 1024, so 64MB is 64MiB.

# The node's name, for good: lower-case letters, digits, . _ and -
name: n1

# Its folder. A relative path starts from this file's folder.
data: /var/lib/acazoo

# The address at which clients and other nodes reach it.
#host: 127.0.0.1

# The address to listen on, if not host. Any other than loopback needs tls and
# users, or else allow_unprotected, which is for a network that you trust.
#bind: ""
#allow_unprotected: false

# PEM files. With them every port takes only TLS. The certificate must name host,
# and serve for both servers and clients. Any certificate from the authority
# passes for a member of the cluster, so use that for nothing else.
tls:
  #cert: ""
  #key: ""
  #ca: ""

# A file of users and their rights, such as users.yaml. It needs tls. Without it,
# anyone who can connect may do anything.
#users: ""

# Cassandra clients use this port. The native API takes the next, replication
# the one after, and HTTP the third.
#port: 9160

# The configuration managers. The node needs one to answer at its first start,
# and for changes of schema and groups.
cm: [127.0.0.1:9164]

# batch: a write is acknowledged once a majority has synced it to disk.
# periodic: once a majority has handed it to the operating system. A crash of the
# process loses nothing, but a power loss may lose the last log.sync_interval.
#durability: batch

# A leader that is silent for this long is replaced. One whose process has ended
# is replaced at once.
#election_timeout: 1s

# How long a Cassandra request waits, through an election for instance, before
# it fails. Keep it below the timeout of your clients.
#request_timeout: 5s

log:
  #sync_interval: 1s

  # How much of each group's log is kept for a member that is away. One that
  # misses more gets a snapshot, and a change stream that does has to start again.
  #retention: 256MiB

  # How long the log of a group that was removed stays, for change streams to finish it.
  #linger: 5m

storage:
  # Each replica gathers writes in memory up to this size before it writes a file.
  #memtable_size: 32MiB

  # Memory for rows, file blocks and memtables, shared by the node's replicas. The
  # process takes up to 256MiB more. Keep it above four memtables for each replica.
  #cache_size: 512MiB

  # With less than this free on the disk, the node's groups refuse writes. It has to
  # cover the flushes and compactions that are still to come.
  #min_free_space: 256MiB

# Give all members of a group the same settings here.
compaction:
  # Members take turns at heavy compactions, and the leader hands over before its
  # own: to the member with the least debt (weighted), to the next (rr), or to any
  # (random). With paced, the leader stays and nobody waits, but flushes and
  # compactions still yield to the log. With off, they do not even do that.
  #policy: weighted

  # The debt, in bytes to rewrite, from which compaction work counts as heavy.
  #threshold: 64MiB

  # How long a leader stays before it hands over for a turn.
  #cooldown: 5s

# Each group's leader goes through its tables for expired cells, tombstones past
# their grace and stale index entries.
sweep:
  # The pause between passes.
  #interval: 10m

  # How much a pass reads each second.
  #rate: 4MiB

thrift:
  # false keeps this port plain, for clients that have no TLS.
  #tls: true

  # The largest request or reply, up to 30MiB.
  #max_frame_size: 15MiB

  # A read is refused as soon as it has found more than this, or than fits a frame.
  #max_reply_size: 15MiB

  #max_multiget_keys: 10000

  #max_connections: 4096

  # strong: reads are linearizable at every consistency level. timeline: those at
  # ONE and LOCAL_ONE may be answered by any replica, even the last one left.
  #one_reads: strong

# These make the cluster one site of several. Give all its nodes the same.
geo:
  # This site's name, for good.
  #site: ""

  # Native addresses of every site, this one too, such as [eu=eu1:9161, eu=eu2:9161, us=us1:9161].
  #sites: []

  # The site that has the directory and the sequencer, for good. By default the first listed.
  #directory: ""

  # The least time between announcements of appends. At 0s each is announced at once.
  #announce: 0s

  # The HOST:PORT of an HTTP proxy through which to connect to other sites.
  #proxy: ""

http:
  # Serves Go's profiles under /debug/pprof/. If there are users, to admins only.
  #pprof: false

logging:
  # debug, info, warn or error. Logs go to standard error.
  #level: info

  # text, as key=value, or json.
  #format: text
