package config

import (
	"cmp"
	"errors"
	"log/slog"
	"time"

	"github.com/acazoo/acazoo/ring"
)

// Manager is the settings of a configuration manager. configs/cm.yaml explains each.
type Manager struct {
	Place
	Cluster     string
	Partitioner ring.Partitioner

	Data           string
	ZooKeeper      []string
	ZooKeeperRoot  string
	SessionTimeout time.Duration

	LogLevel slog.Level
}

func (m *Manager) settings() settings {
	return settings{
		"host": &m.Host, "bind": &m.Bind, "port": &m.Port,
		"cluster_name": &m.Cluster, "partitioner": &m.Partitioner, "data": &m.Data,
		"zookeeper.servers": &m.ZooKeeper, "zookeeper.root": &m.ZooKeeperRoot, "zookeeper.session_timeout": &m.SessionTimeout,
		"logging.level": &m.LogLevel,
	}
}

// LoadManager reads and checks a manager's settings. Overrides are KEY=VALUE.
func LoadManager(file string, overrides []string) (Manager, error) {
	m := Manager{
		Place: Place{Host: loopback, Port: DefaultPort + ManagerPort}, Cluster: DefaultClusterName,
		ZooKeeperRoot: "/acazoo", SessionTimeout: 10 * time.Second,
	}
	if err := m.settings().load(file, overrides); err != nil {
		return Manager{}, err
	}
	if (m.Data == "") == (len(m.ZooKeeper) == 0) {
		return Manager{}, errors.New("set either zookeeper.servers or data, to say where the cluster's state is kept")
	}
	m.Data = besideFile(file, m.Data)
	return m, cmp.Or(
		m.check(),
		checkAddresses("zookeeper.servers", m.ZooKeeper),
		within("zookeeper.session_timeout", m.SessionTimeout, 100*time.Millisecond, 10*time.Minute),
	)
}
