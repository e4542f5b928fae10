package rpc

import (
	"io"
	"net"
	"testing"
	"testing/synctest"
	"time"
)

func TestSilentConnectionIsGivenUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		go func() { _, _ = io.Copy(io.Discard, far) }()
		conn := newWatchedConn(near, DefaultMaxFrameBytes, probeInterval)
		defer func() { must(t, conn.Close()) }()
		if time.Sleep(time.Hour); conn.Broken() {
			t.Fatal("an idle connection was given up")
		}
		began := time.Now()
		wantMaybeSent(t, echo(t.Context(), conn, "anyone there?"))
		if waited := time.Since(began); !conn.Broken() || waited > (silentProbes+1)*probeInterval {
			t.Errorf("it took %v", waited)
		}
	})
}

func TestSlowCallKeepsItsConnection(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		go func() { // answers every request but the first
			server := newSocket(far, DefaultMaxFrameBytes, stallTimeout)
			for _, err := server.readFrame(); err == nil; {
				if _, err = server.readFrame(); err == nil {
					err = server.writeFrames(echoFrame(-1, ""))
				}
			}
		}()
		conn := newWatchedConn(near, DefaultMaxFrameBytes, probeInterval)
		slow := echoInBackground(t.Context(), conn, "slow")
		if time.Sleep(time.Minute); conn.Broken() {
			t.Error("it was given up")
		}
		must(t, conn.Close())
		wantMaybeSent(t, <-slow)
	})
}
