// Package lockstep is a framed Thrift connection that makes one call at a time,
// on the caller's goroutine. Unlike package rpc it neither pipelines nor probes,
// which is how Cassandra's clients behave, and takes less from the servers' CPUs.
package lockstep

import (
	"bufio"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"time"

	"github.com/apache/thrift/lib/go/thrift"
)

const (
	lengthBytes     = 4
	readBufferBytes = 16 << 10
	// maxReplyBytes keeps a server of some other protocol from costing gigabytes.
	maxReplyBytes = 256 << 20
)

// Conn is a thrift.TClient for one goroutine. The byte slices in a result last
// only until the next call.
type Conn struct {
	socket   net.Conn
	in       *bufio.Reader
	timeout  time.Duration
	frame    *thrift.TMemoryBuffer // the request, and then its reply
	protocol thrift.TProtocol
	messages *thrift.TStandardClient
	sequence int32
	closed   bool
}

// Dial connects. The timeout applies to that, and to each call.
func Dial(ctx context.Context, address string, timeout time.Duration) (*Conn, error) {
	dialer := net.Dialer{Timeout: timeout}
	socket, err := dialer.DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	c := &Conn{socket: socket, in: bufio.NewReaderSize(socket, readBufferBytes), timeout: timeout, frame: thrift.NewTMemoryBuffer()}
	c.protocol = inPlace{thrift.NewTBinaryProtocolConf(c.frame, nil), c.frame}
	c.messages = thrift.NewTStandardClient(c.protocol, c.protocol)
	return c, nil
}

// Call sends a request and awaits its reply. A failure closes the connection,
// whose state is then unknown. The exceptions that a method declares do not.
func (c *Conn) Call(ctx context.Context, method string, args, result thrift.TStruct) (thrift.ResponseMeta, error) {
	defer context.AfterFunc(ctx, func() { _ = c.socket.Close() })()
	err := c.exchange(ctx, method, args, result)
	if err != nil || ctx.Err() != nil {
		c.Close()
	}
	if err != nil {
		err = fmt.Errorf("%s at %s: %w", method, c.socket.RemoteAddr(), err)
	}
	return thrift.ResponseMeta{}, err
}

func (c *Conn) exchange(ctx context.Context, method string, args, result thrift.TStruct) error {
	if err := c.socket.SetDeadline(time.Now().Add(c.timeout)); err != nil {
		return err
	}
	c.sequence++
	c.frame.Reset()
	_, _ = c.frame.Write(make([]byte, lengthBytes))
	if err := c.messages.Send(ctx, c.protocol, c.sequence, method, args); err != nil {
		return err
	}
	request := c.frame.Bytes()
	binary.BigEndian.PutUint32(request, uint32(len(request)-lengthBytes))
	if _, err := c.socket.Write(request); err != nil {
		return err
	}
	if err := c.readFrame(); err != nil {
		return err
	}
	return c.messages.Recv(ctx, c.protocol, c.sequence, method, result)
}

func (c *Conn) readFrame() error {
	length, err := c.in.Peek(lengthBytes)
	if err != nil {
		return err
	}
	size := binary.BigEndian.Uint32(length)
	if size > maxReplyBytes {
		return fmt.Errorf("the reply claims to have %d bytes", size)
	}
	_, _ = c.in.Discard(lengthBytes)
	c.frame.Reset()
	c.frame.Grow(int(size))
	reply := c.frame.AvailableBuffer()[:size]
	if _, err := io.ReadFull(c.in, reply); err != nil {
		return err
	}
	_, err = c.frame.Write(reply)
	return err
}

// Closed reports whether the connection has failed or been closed.
func (c *Conn) Closed() bool { return c.closed }

// Close ends the connection. It has nothing unsent that could fail.
func (c *Conn) Close() {
	c.closed = true
	_ = c.socket.Close()
}

// inPlace spares the library's allocation and copy of every name and value.
type inPlace struct {
	*thrift.TBinaryProtocol
	frame *thrift.TMemoryBuffer
}

func (p inPlace) ReadBinary(ctx context.Context) ([]byte, error) {
	size, err := p.ReadI32(ctx)
	if err != nil {
		return nil, err
	}
	if size < 0 || int(size) > p.frame.Len() {
		return nil, io.ErrUnexpectedEOF
	}
	return p.frame.Next(int(size)), nil
}
