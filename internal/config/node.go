package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/turns"
)

// The values of the settings durability and thrift.one_reads.
const (
	Batch    = "batch"
	Periodic = "periodic"

	Strong   = "strong"
	Timeline = "timeline"
)

// Node is the settings of a server process. configs/node.yaml explains each.
type Node struct {
	Place
	Security
	// ThriftTLS can exempt the Cassandra port from TLS.
	ThriftTLS bool
	UsersFile string

	Geo Geo

	Name, Data string
	Managers   []string

	Durability      string
	SyncInterval    time.Duration
	LogRetention    Size
	LogLinger       time.Duration
	ElectionTimeout time.Duration
	RequestTimeout  time.Duration

	MemtableSize, CacheSize, MinFreeSpace Size

	CompactionPolicy    turns.Policy
	CompactionThreshold Size
	CompactionCooldown  time.Duration

	SweepInterval time.Duration
	SweepRate     Size

	MaxFrameSize, MaxReplySize      Size
	MaxConnections, MaxMultigetKeys int
	OneReads                        string
	Pprof                           bool
	Logging
}

func defaultNode() Node {
	return Node{
		Place:      Place{Host: loopback, Port: DefaultPort},
		Durability: Batch, SyncInterval: time.Second, LogRetention: 256 * MiB, LogLinger: 5 * time.Minute,
		ElectionTimeout: time.Second, RequestTimeout: 5 * time.Second,
		MemtableSize: 32 * MiB, CacheSize: 512 * MiB, MinFreeSpace: 256 * MiB,
		CompactionPolicy: turns.Weighted, CompactionThreshold: 64 * MiB, CompactionCooldown: 5 * time.Second,
		SweepInterval: 10 * time.Minute, SweepRate: 4 * MiB,
		MaxFrameSize: 15 * MiB, MaxReplySize: 15 * MiB, MaxMultigetKeys: 10_000, MaxConnections: 4096, OneReads: Strong, ThriftTLS: true,
		Logging: Logging{LogFormat: Text},
	}
}

func (n *Node) settings() settings {
	return n.with(settings{
		"thrift.tls": &n.ThriftTLS, "users": &n.UsersFile,
		"name": &n.Name, "data": &n.Data, "host": &n.Host, "bind": &n.Bind, "port": &n.Port, "cm": &n.Managers,
		"durability": &n.Durability, "log.sync_interval": &n.SyncInterval, "log.retention": &n.LogRetention, "log.linger": &n.LogLinger,
		"election_timeout": &n.ElectionTimeout, "request_timeout": &n.RequestTimeout,
		"storage.memtable_size": &n.MemtableSize, "storage.cache_size": &n.CacheSize, "storage.min_free_space": &n.MinFreeSpace,
		"thrift.max_frame_size": &n.MaxFrameSize, "thrift.max_connections": &n.MaxConnections, "thrift.one_reads": &n.OneReads,
		"thrift.max_reply_size": &n.MaxReplySize, "thrift.max_multiget_keys": &n.MaxMultigetKeys,
		"compaction.policy": &n.CompactionPolicy, "compaction.threshold": &n.CompactionThreshold, "compaction.cooldown": &n.CompactionCooldown,
		"sweep.interval": &n.SweepInterval, "sweep.rate": &n.SweepRate,
		"geo.site": &n.Geo.Site, "geo.sites": &n.Geo.Sites, "geo.directory": &n.Geo.Directory, "geo.announce": &n.Geo.Announce, "geo.proxy": &n.Geo.Proxy,
		"http.pprof": &n.Pprof, "logging.level": &n.LogLevel, "logging.format": &n.LogFormat,
	})
}

// LoadNode reads and checks a node's settings. Overrides are KEY=VALUE.
func LoadNode(file string, overrides []string) (Node, error) {
	n := defaultNode()
	if err := n.settings().load(file, overrides); err != nil {
		return Node{}, err
	}
	if err := n.check(); err != nil {
		return Node{}, err
	}
	n.Data, n.UsersFile = besideFile(file, n.Data), besideFile(file, n.UsersFile)
	if err := n.load(file); err != nil {
		return Node{}, err
	}
	return n, n.checkProtection()
}

func (n *Node) checkProtection() error {
	switch {
	case n.UsersFile == "":
		return n.checkExposure(n.Place, "users")
	case n.TLS == nil:
		return errors.New("setting users: it needs tls.cert, tls.key and tls.ca, by which nodes know each other")
	case !n.ThriftTLS:
		return n.checkExposure(n.Place, "thrift.tls=true")
	}
	return n.checkExposure(n.Place, "")
}

// EditNode returns a node's file as YAML, with the overrides written into it.
func EditNode(file string, overrides []string) ([]byte, error) {
	v, err := new(Node).settings().read(file, overrides)
	if err != nil {
		return nil, err
	}
	var yaml strings.Builder
	err = v.WriteConfigTo(&yaml)
	return []byte(yaml.String()), err
}

func (n *Node) check() error {
	if err := layout.CheckName(n.Name); err != nil {
		return fmt.Errorf("setting name: %w", err)
	}
	if n.Data == "" {
		return errors.New("setting data: give the folder that the node keeps its data in")
	}
	if len(n.Managers) == 0 {
		return errors.New("setting cm: give the HOST:PORT of a configuration manager")
	}
	return cmp.Or(
		n.Place.check(),
		n.Geo.check(),
		n.checkFormat(),
		checkAddresses("cm", n.Managers),
		oneOf("durability", &n.Durability, Batch, Periodic),
		oneOf("thrift.one_reads", &n.OneReads, Strong, Timeline),
		within("log.sync_interval", n.SyncInterval, time.Millisecond, time.Minute),
		within("log.retention", n.LogRetention, 64*KiB, TiB),
		within("log.linger", n.LogLinger, 0, 30*24*time.Hour),
		within("election_timeout", n.ElectionTimeout, 100*time.Millisecond, time.Minute),
		within("request_timeout", n.RequestTimeout, 10*time.Millisecond, time.Hour),
		within("storage.memtable_size", n.MemtableSize, 64*KiB, 2*GiB),
		within("storage.cache_size", n.CacheSize, MiB, TiB),
		within("thrift.max_frame_size", n.MaxFrameSize, KiB, 30*MiB),
		within("thrift.max_reply_size", n.MaxReplySize, KiB, 30*MiB),
		within("thrift.max_multiget_keys", n.MaxMultigetKeys, 1, 1<<20),
		within("compaction.threshold", n.CompactionThreshold, 1, TiB),
		within("compaction.cooldown", n.CompactionCooldown, 0, 24*time.Hour),
		within("sweep.interval", n.SweepInterval, 10*time.Millisecond, 365*24*time.Hour),
		within("sweep.rate", n.SweepRate, 64*KiB, 64*GiB),
		within("thrift.max_connections", n.MaxConnections, 1, 1<<20),
	)
}

// oneOf puts a value in lower case, and refuses it unless it is among the choices.
func oneOf(key string, value *string, choices ...string) error {
	if *value = strings.ToLower(*value); !slices.Contains(choices, *value) {
		return fmt.Errorf("setting %s: %q is not one of %s", key, *value, strings.Join(choices, ", "))
	}
	return nil
}
