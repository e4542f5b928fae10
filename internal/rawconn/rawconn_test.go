package rawconn_test

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"testing"
	"time"

	"github.com/acazoo/acazoo/internal/rawconn"
	"github.com/acazoo/acazoo/internal/testkit"
)

func pair(t *testing.T) (near, far net.Conn) {
	listener := testkit.Listen(t, "127.0.0.1:0")
	near, err := net.Dial("tcp", listener.Addr().String())
	testkit.Check(t, err)
	far, err = listener.Accept()
	testkit.Check(t, errors.Join(err, listener.Close()))
	t.Cleanup(func() { _, _ = near.Close(), far.Close() })
	return rawconn.Wrap(near), rawconn.Wrap(far)
}

func TestMoreThanTheSocketHoldsArrivesWhole(t *testing.T) {
	near, far := pair(t)
	sent := make([]byte, 16<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(sent)
	written := make(chan error)
	go func() {
		_, err := near.Write(sent)
		written <- errors.Join(err, near.Close())
	}()
	received, err := io.ReadAll(far)
	if testkit.Check(t, errors.Join(err, <-written)); !bytes.Equal(received, sent) {
		t.Errorf("%d bytes of %d arrived, or they differ", len(received), len(sent))
	}
}

func TestErrorsAreThoseOfTheStandardLibrary(t *testing.T) {
	near, far := pair(t)
	expect := func(err, want error, timeout bool) {
		t.Helper()
		if failure, ok := errors.AsType[*net.OpError](err); !ok || failure.Timeout() != timeout || want != nil && !errors.Is(err, want) {
			t.Errorf("got %#v, wanted %v", err, want)
		}
	}
	testkit.Check(t, near.SetDeadline(time.Now().Add(10*time.Millisecond)))
	_, err := near.Write(make([]byte, 64<<20))
	expect(err, os.ErrDeadlineExceeded, true)
	_, err = near.Read(make([]byte, 1))
	expect(err, os.ErrDeadlineExceeded, true)

	testkit.Check(t, errors.Join(near.SetDeadline(time.Time{}), far.Close()))
	_, err = near.Write(make([]byte, 64<<20))
	expect(err, nil, false)
	_, err = far.Read(make([]byte, 1))
	expect(err, net.ErrClosed, false)
}
