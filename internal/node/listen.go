package node

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"syscall"

	"github.com/acazoo/acazoo/internal/config"
	"github.com/acazoo/acazoo/internal/rpc"
)

// Listen opens all of a node's listeners, or none. The index is the port's offset.
func Listen(settings config.Node) ([]net.Listener, error) {
	var listeners []net.Listener
	for offset := range config.HTTPPort + 1 {
		listener, err := ListenOn(settings.ListenAddress(offset))
		if err != nil {
			for _, opened := range listeners {
				_ = opened.Close()
			}
			return nil, err
		}
		listeners = append(listeners, secure(listener, settings, offset))
	}
	return listeners, nil
}

func secure(listener net.Listener, settings config.Node, port int) net.Listener {
	switch {
	case port == config.PeerPort:
		return rpc.Secure(listener, settings.TLS, tls.RequireAndVerifyClientCert)
	case port == config.RPCPort:
		return rpc.Secure(listener, settings.TLS, tls.VerifyClientCertIfGiven)
	case port == config.ThriftPort && !settings.ThriftTLS:
		return listener
	}
	return rpc.Secure(listener, settings.TLS, tls.NoClientCert)
}

// ListenOn opens one listener, and explains the usual failures.
func ListenOn(address string) (net.Listener, error) {
	listener, err := net.Listen("tcp", address)
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		return nil, fmt.Errorf("%s is already in use: stop the program that listens there, or choose another port", address)
	case errors.Is(err, syscall.EADDRNOTAVAIL):
		return nil, fmt.Errorf("%s is not an address of this machine: correct the setting host or bind", address)
	}
	return listener, err
}
