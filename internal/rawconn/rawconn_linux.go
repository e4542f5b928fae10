package rawconn

import (
	"errors"
	"io"
	"net"
	"os"
	"syscall"
	"unsafe"
)

// maxCallBytes keeps a call short, as nothing can preempt it.
const maxCallBytes = 256 << 10

// Wrap returns a connection that behaves as conn does, except that only one
// goroutine at a time may read, and one write.
func Wrap(conn net.Conn) net.Conn {
	tcp, ok := conn.(*net.TCPConn)
	if !ok {
		return conn
	}
	raw, err := tcp.SyscallConn()
	if err != nil {
		return conn
	}
	return &rawConn{conn, newCall("read", syscall.SYS_READ, raw.Read), newCall("write", syscall.SYS_WRITE, raw.Write)}
}

type rawConn struct {
	net.Conn
	read, write *call
}

func (c *rawConn) Read(p []byte) (int, error) {
	if len(p) == 0 {
		return 0, nil
	}
	n, err := c.read.do(p)
	if n == 0 && err == nil {
		return 0, io.EOF
	}
	return n, c.describe(c.read.name, err)
}

func (c *rawConn) Write(p []byte) (written int, err error) {
	for written < len(p) && err == nil {
		var n int
		n, err = c.write.do(p[written:])
		written += n
	}
	return written, c.describe(c.write.name, err)
}

// describe gives an error the form that the standard library would.
func (c *rawConn) describe(operation string, err error) error {
	if err == nil {
		return nil
	}
	if waiting, ok := errors.AsType[*net.OpError](err); ok {
		err = waiting.Err
	}
	return &net.OpError{Op: operation, Net: "tcp", Source: c.LocalAddr(), Addr: c.RemoteAddr(), Err: err}
}

// call is one direction of a socket. It holds its arguments and results, so that
// using it allocates nothing.
type call struct {
	name string
	// run tries the call, and again each time that the socket becomes ready.
	run    func() error
	buffer []byte
	n      uintptr
	errno  syscall.Errno
}

func newCall(name string, number uintptr, whenReady func(func(fd uintptr) bool) error) *call {
	c := &call{name: name}
	try := func(fd uintptr) (done bool) {
		for c.errno = syscall.EINTR; c.errno == syscall.EINTR; {
			c.n, _, c.errno = syscall.RawSyscall(number, fd, uintptr(unsafe.Pointer(&c.buffer[0])), uintptr(len(c.buffer)))
		}
		return c.errno != syscall.EAGAIN
	}
	c.run = func() error { return whenReady(try) }
	return c
}

func (c *call) do(p []byte) (int, error) {
	c.buffer = p[:min(len(p), maxCallBytes)]
	err := c.run()
	switch c.buffer = nil; {
	case err != nil:
		return 0, err
	case c.errno != 0:
		return 0, os.NewSyscallError(c.name, c.errno)
	}
	return int(c.n), nil
}
