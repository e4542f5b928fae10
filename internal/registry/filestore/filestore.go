// Package filestore is a registry.Store in one file, for one process.
package filestore

import (
	"context"
	"io"
	"path/filepath"
	"sync"

	"github.com/acazoo/acazoo/internal/folder"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/registry"
)

const fileFormat = 1

type content struct {
	Format   int               `json:"format"`
	Revision registry.Revision `json:"revision"`
	layout.Documents
}

type store struct {
	io.Closer // the folder's lock
	path      string

	mu         sync.Mutex
	content    content
	changed    chan struct{}
	registered []string
	// failure is set for good by a failed write, after which the file may hold either version.
	failure error
}

// Open locks a folder, and opens the store in it.
func Open(dir string) (registry.Store, error) {
	lock, err := folder.Lock(dir)
	if err != nil {
		return nil, err
	}
	s := &store{
		Closer: lock, path: filepath.Join(dir, "cm.json"),
		content: content{Format: fileFormat, Revision: registry.Empty}, changed: make(chan struct{}),
	}
	if _, err := folder.ReadJSON(s.path, fileFormat, &s.content); err != nil {
		_ = lock.Close()
		return nil, err
	}
	return s, nil
}

func (s *store) State(context.Context) ([]byte, registry.Revision, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.content.State, s.content.Revision, s.failure
}

func (s *store) Schema(context.Context) ([]byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.content.Schema, s.failure
}

func (s *store) Write(_ context.Context, revision registry.Revision, documents layout.Documents) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if revision != s.content.Revision {
		return registry.ErrConflict
	}
	if documents.Schema == nil {
		documents.Schema = s.content.Schema
	}
	next := content{fileFormat, revision + 1, documents}
	if s.failure == nil {
		s.failure = folder.WriteJSON(s.path, next)
	}
	if s.failure != nil {
		return s.failure
	}
	close(s.changed)
	s.content, s.changed = next, make(chan struct{})
	return nil
}

func (s *store) Await(ctx context.Context, revision registry.Revision) error {
	s.mu.Lock()
	current, changed := s.content.Revision, s.changed
	s.mu.Unlock()
	if current != revision {
		return nil
	}
	select {
	case <-changed:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s *store) Register(address string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.registered = []string{address}
}

func (s *store) Registered(context.Context) ([]string, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.registered, nil
}
