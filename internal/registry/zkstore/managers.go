package zkstore

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/go-zookeeper/zk"
)

const registerRetry = 500 * time.Millisecond

func (s *store) managersPath() string { return s.Root + "/managers" }

// Register keeps an ephemeral znode, and makes it again in each new session.
func (s *store) Register(address string) {
	s.workers.Go(func() {
		for {
			var retry <-chan time.Time
			gone, err := call(s.ctx, s, func() (<-chan zk.Event, error) { return s.claim(s.managersPath() + "/" + address) })
			if err != nil {
				retry = time.After(registerRetry)
			}
			select {
			case <-s.ctx.Done():
				return
			case <-gone:
			case <-retry:
			}
		}
	})
}

// claim returns a watch that fires when the znode, or this session, ends. A znode
// left by an earlier session goes when that expires, and is then made anew.
func (s *store) claim(name string) (<-chan zk.Event, error) {
	if err := s.createParents(name); err != nil {
		return nil, err
	}
	if _, err := s.conn.Create(name, nil, zk.FlagEphemeral, s.acl()); err != nil && !errors.Is(err, zk.ErrNodeExists) {
		return nil, err
	}
	_, _, gone, err := s.conn.GetW(name)
	return gone, err
}

func (s *store) Registered(ctx context.Context) ([]string, error) {
	return call(ctx, s, func() ([]string, error) {
		addresses, _, err := s.conn.Children(s.managersPath())
		if errors.Is(err, zk.ErrNoNode) {
			return nil, nil
		}
		slices.Sort(addresses)
		return addresses, err
	})
}
