package zkstore

import (
	"context"
	"errors"
	"path"

	"github.com/go-zookeeper/zk"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/registry"
)

func (s *store) statePath() string  { return s.Root + "/system_state" }
func (s *store) schemaPath() string { return s.Root + "/schema" }

type znode struct {
	data     []byte
	revision registry.Revision
}

// read syncs first, since a server of an ensemble may lag behind the others.
func (s *store) read(ctx context.Context, name string) (znode, error) {
	return call(ctx, s, func() (znode, error) {
		if _, err := s.conn.Sync(name); err != nil {
			return znode{}, err
		}
		data, stat, err := s.conn.Get(name)
		if errors.Is(err, zk.ErrNoNode) {
			return znode{revision: registry.Empty}, nil
		}
		if err != nil {
			return znode{}, err
		}
		return znode{data, registry.Revision(stat.Version)}, nil
	})
}

func (s *store) State(ctx context.Context) ([]byte, registry.Revision, error) {
	node, err := s.read(ctx, s.statePath())
	return node.data, node.revision, err
}

func (s *store) Schema(ctx context.Context) ([]byte, error) {
	node, err := s.read(ctx, s.schemaPath())
	return node.data, err
}

func (s *store) Write(ctx context.Context, revision registry.Revision, documents layout.Documents) error {
	_, err := call(ctx, s, func() ([]zk.MultiResponse, error) {
		if revision == registry.Empty {
			if err := s.createParents(s.statePath()); err != nil {
				return nil, err
			}
			return s.conn.Multi(
				&zk.CreateRequest{Path: s.statePath(), Data: documents.State, Acl: s.acl()},
				&zk.CreateRequest{Path: s.schemaPath(), Data: documents.Schema, Acl: s.acl()})
		}
		writes := []any{&zk.SetDataRequest{Path: s.statePath(), Data: documents.State, Version: int32(revision)}}
		if documents.Schema != nil {
			writes = append(writes, &zk.SetDataRequest{Path: s.schemaPath(), Data: documents.Schema, Version: -1})
		}
		return s.conn.Multi(writes...)
	})
	if errors.Is(err, zk.ErrBadVersion) || errors.Is(err, zk.ErrNodeExists) {
		return registry.ErrConflict
	}
	return err
}

func (s *store) createParents(name string) error {
	parent := path.Dir(name)
	if parent == "/" {
		return nil
	}
	if err := s.createParents(parent); err != nil {
		return err
	}
	if exists, _, err := s.conn.Exists(parent); exists || err != nil {
		return err // asking to create it would take a right to its parent
	}
	if _, err := s.conn.Create(parent, nil, zk.FlagPersistent, s.acl()); !errors.Is(err, zk.ErrNodeExists) {
		return err
	}
	return nil
}

// Await also returns at any event of the session, so the caller reads again
// after a reconnect or an expiry, which may have swallowed the watch.
func (s *store) Await(ctx context.Context, revision registry.Revision) error {
	news := s.nextNews()
	current, err := call(ctx, s, s.watchState)
	if err != nil || current != revision {
		return err
	}
	select {
	case <-news:
		return nil
	case <-s.ctx.Done():
		return s.describe(zk.ErrClosing)
	case <-ctx.Done():
		return ctx.Err()
	}
}

// watchState returns the state's revision, with a watch set on it. The library
// cannot cancel a watch, so one that has not fired is used again.
func (s *store) watchState() (registry.Revision, error) {
	s.mu.Lock()
	select {
	case <-s.watch:
		s.watch = nil
	default:
	}
	watching := s.watch != nil
	s.mu.Unlock()

	if watching {
		return revisionOf(s.conn.Exists(s.statePath()))
	}
	exists, stat, watch, err := s.conn.ExistsW(s.statePath())
	s.mu.Lock()
	defer s.mu.Unlock()
	s.watch = watch
	return revisionOf(exists, stat, err)
}

func revisionOf(exists bool, stat *zk.Stat, err error) (registry.Revision, error) {
	if err != nil || !exists {
		return registry.Empty, err
	}
	return registry.Revision(stat.Version), nil
}
