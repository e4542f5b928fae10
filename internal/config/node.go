package config

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/ring"
)

// A node's listeners, as offsets from its port.
const (
	ThriftPort = iota
	RPCPort
	PeerPort
	HTTPPort
	// PortSpan is how many ports are set aside for one node.
	PortSpan = 10
)

// DefaultPort is Cassandra's Thrift port.
const DefaultPort = 9160

// The durability modes.
const (
	Batch    = "batch"
	Periodic = "periodic"
)

// Node is the settings of a server process. configs/node.yaml explains each.
type Node struct {
	Name, Data  string
	Host, Bind  string
	Port        int
	Cluster     string
	Partitioner ring.Partitioner
	Members     []string

	Durability      string
	SyncInterval    time.Duration
	LogRetention    Size
	ElectionTimeout time.Duration
	RequestTimeout  time.Duration

	MemtableSize, CacheSize Size

	MaxFrameSize   Size
	MaxConnections int
	LogLevel       slog.Level
}

func defaultNode() Node {
	return Node{
		Host: "127.0.0.1", Port: DefaultPort, Cluster: "acazoo",
		Durability: Batch, SyncInterval: time.Second, LogRetention: 256 * MiB,
		ElectionTimeout: time.Second, RequestTimeout: 3 * time.Second,
		MemtableSize: 32 * MiB, CacheSize: 512 * MiB,
		MaxFrameSize: 15 * MiB, MaxConnections: 4096,
	}
}

func (n *Node) settings() settings {
	return settings{
		"name": &n.Name, "data": &n.Data, "host": &n.Host, "bind": &n.Bind, "port": &n.Port,
		"cluster_name": &n.Cluster, "partitioner": &n.Partitioner, "members": &n.Members,
		"durability": &n.Durability, "log.sync_interval": &n.SyncInterval, "log.retention": &n.LogRetention,
		"election_timeout": &n.ElectionTimeout, "request_timeout": &n.RequestTimeout,
		"storage.memtable_size": &n.MemtableSize, "storage.cache_size": &n.CacheSize,
		"thrift.max_frame_size": &n.MaxFrameSize, "thrift.max_connections": &n.MaxConnections,
		"logging.level": &n.LogLevel,
	}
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
	if !filepath.IsAbs(n.Data) {
		n.Data = filepath.Join(filepath.Dir(file), n.Data)
	}
	return n, nil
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
	if ip := net.ParseIP(n.Host); n.Host == "" || ip != nil && ip.IsUnspecified() {
		return fmt.Errorf("setting host: others cannot connect to %q; to listen on all interfaces, set bind", n.Host)
	}
	if n.Durability = strings.ToLower(n.Durability); n.Durability != Batch && n.Durability != Periodic {
		return fmt.Errorf("setting durability: %q is neither %s nor %s", n.Durability, Batch, Periodic)
	}
	_, err := n.Layout()
	return cmp.Or(
		within("port", n.Port, 1, 65536-PortSpan),
		within("log.sync_interval", n.SyncInterval, time.Millisecond, time.Minute),
		within("log.retention", n.LogRetention, 64*KiB, TiB),
		within("election_timeout", n.ElectionTimeout, 100*time.Millisecond, time.Minute),
		within("request_timeout", n.RequestTimeout, 10*time.Millisecond, time.Hour),
		within("storage.memtable_size", n.MemtableSize, 64*KiB, 2*GiB),
		within("storage.cache_size", n.CacheSize, MiB, TiB),
		within("thrift.max_frame_size", n.MaxFrameSize, KiB, 30*MiB),
		within("thrift.max_connections", n.MaxConnections, 1, 1<<20),
		err,
	)
}

// Address returns where others reach one of the node's listeners.
func (n *Node) Address(offset int) string {
	return net.JoinHostPort(n.Host, strconv.Itoa(n.Port+offset))
}

// ListenAddress returns what that listener binds to.
func (n *Node) ListenAddress(offset int) string {
	return net.JoinHostPort(cmp.Or(n.Bind, n.Host), strconv.Itoa(n.Port+offset))
}

// Layout returns the cluster that the settings describe: one group, of all the members.
func (n *Node) Layout() (*layout.Cluster, error) {
	cluster := &layout.Cluster{Name: n.Cluster, Partitioner: n.Partitioner}
	members := n.Members
	if len(members) == 0 {
		members = []string{n.Name + "=" + n.Address(ThriftPort)}
	}
	var names []string
	for _, member := range members {
		name, address, _ := strings.Cut(member, "=")
		host, portText, err := net.SplitHostPort(address)
		port, portErr := strconv.Atoi(portText)
		if cmp.Or(err, portErr, layout.CheckName(name)) != nil || slices.Contains(names, name) {
			return nil, fmt.Errorf("setting members: %q is not NAME=HOST:PORT with a name of its own", member)
		}
		m := Node{Host: host, Port: port}
		names = append(names, name)
		cluster.Nodes = append(cluster.Nodes, layout.Node{
			Name: name, Thrift: m.Address(ThriftPort), RPC: m.Address(RPCPort), Peer: m.Address(PeerPort),
		})
	}
	if !slices.Contains(names, n.Name) {
		return nil, fmt.Errorf("setting members: it must list this node, %s", n.Name)
	}
	cluster.Groups = []layout.Group{{Name: "g1", Members: names}}
	return cluster, layout.CheckGroupSize(len(names))
}
