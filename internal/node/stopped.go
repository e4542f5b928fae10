package node

import (
	"errors"
	"fmt"
	"io"
	"syscall"

	"github.com/acazoo/acazoo/internal/folder"
	"github.com/acazoo/acazoo/internal/layout"
)

// Stopped is the data folder of a node that is not running. It stays locked until Close.
type Stopped struct {
	io.Closer
	// Layout is the last that the node has had, and Groups the folders of its replicas.
	Layout *layout.Cluster
	Groups map[string]string
}

// OpenStopped opens a data folder for reading.
func OpenStopped(dir string) (*Stopped, error) {
	var r record
	found, err := folder.ReadJSON(recordFile(dir), folderFormat, &r)
	if err == nil && (!found || r.Layout == nil) {
		err = fmt.Errorf("%s is not a node's data folder: give the one with node.json in it", dir)
	}
	if err != nil {
		return nil, err
	}
	s := &Stopped{Groups: map[string]string{}}
	for _, group := range r.Joined {
		s.Groups[group] = replicaDir(dir, group)
	}
	if s.Layout, err = r.Layout.Decode(nil); err == nil {
		s.Closer, err = folder.LockExisting(dir)
	}
	if errors.Is(err, syscall.EROFS) { // no node can be running on it
		s.Closer, err = io.NopCloser(nil), nil
	}
	return s, err
}
