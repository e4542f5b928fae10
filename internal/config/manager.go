package config

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"time"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/ring"
)

// Manager is the settings of a configuration manager. configs/cm.yaml explains each.
type Manager struct {
	Place
	Security
	Cluster     string
	Partitioner ring.Partitioner

	Data           string
	ZooKeeper      []string
	ZooKeeperRoot  string
	SessionTimeout time.Duration

	ZooKeeperUser     string
	ZooKeeperPassword Secret
	// ZooKeeperTLS is made from the three files.
	ZooKeeperCAFile, ZooKeeperCertFile, ZooKeeperKeyFile string
	ZooKeeperTLS                                         *tls.Config

	Logging
}

func (m *Manager) settings() settings {
	return m.with(settings{
		"host": &m.Host, "bind": &m.Bind, "port": &m.Port,
		"cluster_name": &m.Cluster, "partitioner": &m.Partitioner, "data": &m.Data,
		"zookeeper.servers": &m.ZooKeeper, "zookeeper.root": &m.ZooKeeperRoot, "zookeeper.session_timeout": &m.SessionTimeout,
		"logging.level": &m.LogLevel, "logging.format": &m.LogFormat,
		"zookeeper.user": &m.ZooKeeperUser, "zookeeper.password": &m.ZooKeeperPassword,
		"zookeeper.ca": &m.ZooKeeperCAFile, "zookeeper.cert": &m.ZooKeeperCertFile, "zookeeper.key": &m.ZooKeeperKeyFile,
	})
}

// LoadManager reads and checks a manager's settings. Overrides are KEY=VALUE.
func LoadManager(file string, overrides []string) (Manager, error) {
	m := Manager{
		Place: Place{Host: loopback, Port: DefaultPort + ManagerPort}, Cluster: layout.DefaultName,
		ZooKeeperRoot: "/acazoo", SessionTimeout: 10 * time.Second, Logging: Logging{LogFormat: Text},
	}
	if err := m.settings().load(file, overrides); err != nil {
		return Manager{}, err
	}
	if (m.Data == "") == (len(m.ZooKeeper) == 0) {
		return Manager{}, errors.New("set either zookeeper.servers or data, to say where the cluster's state is kept")
	}
	m.Data = besideFile(file, m.Data)
	if err := cmp.Or(m.load(file), m.loadZooKeeperAccess(file)); err != nil {
		return Manager{}, err
	}
	if err := m.checkFormat(); err != nil {
		return Manager{}, err
	}
	return m, cmp.Or(
		m.check(),
		m.checkExposure(m.Place, ""),
		checkAddresses("zookeeper.servers", m.ZooKeeper),
		within("zookeeper.session_timeout", m.SessionTimeout, 100*time.Millisecond, 10*time.Minute),
	)
}

func (m *Manager) loadZooKeeperAccess(file string) (err error) {
	presents := cmp.Or(m.ZooKeeperCertFile, m.ZooKeeperKeyFile) != ""
	switch {
	case (m.ZooKeeperUser == "") != (m.ZooKeeperPassword == ""):
		return errors.New("settings zookeeper.user and zookeeper.password: give both, or neither")
	case m.ZooKeeperCAFile == "" && presents:
		return errors.New("settings zookeeper.cert and zookeeper.key: they need zookeeper.ca")
	case m.ZooKeeperCAFile == "":
		return nil
	}
	if m.ZooKeeperTLS, err = Trusting(besideFile(file, m.ZooKeeperCAFile)); err == nil && presents {
		err = addCertificate(m.ZooKeeperTLS, besideFile(file, m.ZooKeeperCertFile), besideFile(file, m.ZooKeeperKeyFile))
	}
	if err != nil {
		return fmt.Errorf("settings zookeeper.ca, cert and key: %w", err)
	}
	return nil
}
