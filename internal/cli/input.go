package cli

import (
	"context"
	"errors"
	"io"
)

var errInterrupted = errors.New("interrupted")

// unlessCancelled abandons a read that nothing can cut short.
func unlessCancelled(ctx context.Context, read func() ([]byte, error)) ([]byte, error) {
	var content []byte
	done := make(chan error, 1)
	go func() {
		var err error
		content, err = read()
		done <- err
	}()
	select {
	case err := <-done:
		return content, err
	case <-ctx.Done():
		return nil, errInterrupted
	}
}

// input is a file or a pipe that Ctrl-C interrupts, and that reports how much has been read.
type input struct {
	ctx    context.Context
	source io.Reader
	read   int64
	report func(read int64)
}

func (in *input) Read(p []byte) (int, error) {
	content, err := unlessCancelled(in.ctx, func() ([]byte, error) {
		own := make([]byte, len(p))
		n, err := in.source.Read(own)
		return own[:n], err
	})
	in.read += int64(len(content))
	in.report(in.read)
	return copy(p, content), err
}
