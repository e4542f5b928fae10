package config

import (
	"cmp"
	"fmt"
	"net"
	"path/filepath"
	"strconv"
)

// The listeners of one machine, as offsets from its first port.
const (
	ThriftPort = iota
	RPCPort
	PeerPort
	HTTPPort
	// ManagerPort is where a configuration manager listens by default.
	ManagerPort
	// PortSpan is how many ports are set aside for one node.
	PortSpan = 10
)

// DefaultPort is shared by the commands and the settings.
const DefaultPort = 9160

const loopback = "127.0.0.1"

// Place is where a process listens.
type Place struct {
	Host, Bind string
	Port       int
}

// Address returns where others reach one of the process's listeners.
func (p Place) Address(offset int) string {
	return net.JoinHostPort(p.Host, strconv.Itoa(p.Port+offset))
}

// ListenAddress returns what that listener binds to.
func (p Place) ListenAddress(offset int) string {
	return net.JoinHostPort(cmp.Or(p.Bind, p.Host), strconv.Itoa(p.Port+offset))
}

func (p Place) check() error {
	if ip := net.ParseIP(p.Host); p.Host == "" || ip != nil && ip.IsUnspecified() {
		return fmt.Errorf("setting host: others cannot connect to %q; to listen on all interfaces, set bind", p.Host)
	}
	return within("port", p.Port, 1, 65536-PortSpan)
}

func checkAddresses(key string, addresses []string) error {
	for _, address := range addresses {
		if _, _, err := net.SplitHostPort(address); err != nil {
			return fmt.Errorf("setting %s: %q is not HOST:PORT", key, address)
		}
	}
	return nil
}

// besideFile resolves a relative path from the folder of the settings file.
func besideFile(file, path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(file), path)
}
