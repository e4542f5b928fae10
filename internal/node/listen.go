package node

import (
	"errors"
	"fmt"
	"net"
	"syscall"

	"github.com/acazoo/acazoo/internal/config"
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
		listeners = append(listeners, listener)
	}
	return listeners, nil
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
