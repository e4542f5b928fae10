// Package testkit holds what the tests of several packages share.
package testkit

import (
	"io"
	"log/slog"
	"math/rand/v2"
	"net"
	"os"
	"strconv"
	"testing"
	"time"
)

// Patience is how long a test waits for something that must happen. It is far
// longer than anything takes, so that a slow machine fails no test.
const Patience = 60 * time.Second

// Await polls until a condition holds.
func Await(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// Check ends the test on an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Missing skips a test for want of an outside program, or with CI=true fails it.
func Missing(t testing.TB, install string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("this test needs %s", install)
	}
	t.Skipf("this test needs %s", install)
}

// Logger writes to the test's output.
func Logger(t testing.TB) *slog.Logger { return slog.New(slog.NewTextHandler(t.Output(), nil)) }

// FreePorts is ClaimPorts for the length of a test.
func FreePorts(t testing.TB) int {
	t.Helper()
	first, claim, err := ClaimPorts()
	Check(t, err)
	t.Cleanup(func() { _ = claim.Close() })
	return first
}

// ClaimPorts returns the first of 99 ports that are the caller's until it closes
// the claim. They lie below the range of outgoing connections, so a server that
// is restarted finds its port still free.
func ClaimPorts() (first int, claim io.Closer, err error) {
	const span = 100
	for range 1000 {
		first = 20000 + span*rand.IntN(120)
		// Holding the hundredth keeps tests in other processes away.
		if claim, err = net.Listen("tcp", Loopback(first+span-1)); err == nil {
			break
		}
	}
	return first, claim, err
}

// Loopback returns the address of a port on this machine.
func Loopback(port int) string { return "127.0.0.1:" + strconv.Itoa(port) }

// Listen listens on a port from FreePorts.
func Listen(t testing.TB, address string) net.Listener {
	t.Helper()
	listener, err := net.Listen("tcp", address)
	Check(t, err)
	return listener
}
