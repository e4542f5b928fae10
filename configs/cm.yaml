# Settings for `acazoo cm --config cm.yaml`. Those commented out show their
# defaults. The environment and --set override them, as they do a node's.

# The address at which nodes reach this manager, and the one to listen on if that differs.
#host: 127.0.0.1
#bind: ""
#port: 9164

# As for a node. With these, only callers with a certificate from the authority
# are served. Listening beyond loopback needs them, or allow_unprotected.
tls:
  #cert: ""
  #key: ""
  #ca: ""
#allow_unprotected: false

# Both are fixed when the cluster is created, at the first manager's first start.
#cluster_name: acazoo

# murmur3 gives Cassandra's tokens, which Astyanax and JanusGraph compute too.
# xxhash is faster. ordered keeps rows in key order, for scans of key ranges.
#partitioner: murmur3

zookeeper:
  # The ensemble that holds the cluster's state. Run two or more managers on it.
  servers: [127.0.0.1:2181]

  # Clusters that share an ensemble each need a root of their own.
  #root: /acazoo

  #session_timeout: 10s

  # A digest identity. Others can then read the cluster's znodes, but not change
  # them. ACAZOO_ZOOKEEPER_PASSWORD keeps the password out of this file.
  #user: ""
  #password: ""

  # The authority of ZooKeeper's certificate turns TLS on. The other two are for an
  # ensemble that asks its clients for a certificate.
  #ca: ""
  #cert: ""
  #key: ""

# A folder to keep the state in instead of ZooKeeper, for a single manager.
#data: ""

logging:
  #level: info

  # text, as key=value, or json.
  #format: text
