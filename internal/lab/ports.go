package lab

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net"
)

// Blocks of ports lie below those of outgoing connections, which could otherwise
// take a port before its node has started.
const (
	lowestPort = 10_000
	blockPorts = 100
	blocks     = 100
)

// ClaimPorts returns the first of a block of free ports. The claim holds the
// last, which keeps other scenarios away until it is closed.
func ClaimPorts() (first int, claim io.Closer, err error) {
	for _, block := range rand.Perm(blocks) {
		first = lowestPort + block*blockPorts
		if claim, err = claimBlock(first); err == nil {
			return first, claim, nil
		}
	}
	return 0, nil, fmt.Errorf("no %d loopback ports in a row are free: %w", blockPorts, err)
}

func claimBlock(first int) (io.Closer, error) {
	listen := func(port int) (net.Listener, error) { return net.Listen("tcp", fmt.Sprint("127.0.0.1:", port)) }
	last := first + blockPorts - 1
	claim, err := listen(last)
	if err != nil {
		return nil, err
	}
	for port := first; port < last; port++ {
		probe, err := listen(port)
		if err != nil {
			_ = claim.Close()
			return nil, err
		}
		_ = probe.Close()
	}
	return claim, nil
}
