package zkstore

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/go-zookeeper/zk"

	"github.com/acazoo/acazoo/internal/rpc"
)

func (s *store) dial(_, address string, timeout time.Duration) (net.Conn, error) {
	if s.TLS != nil {
		timeout = max(timeout, s.SessionTimeout) // the library allows a second, and has no handshake in mind
	}
	ctx, cancel := context.WithTimeout(s.ctx, timeout)
	defer cancel()
	return rpc.Connect(ctx, address, s.TLS)
}

// acl lets anyone read, as clients watch the ring. It holds no secret.
func (s *store) acl() []zk.ACL {
	if s.User == "" {
		return zk.WorldACL(zk.PermAll)
	}
	return slices.Concat(zk.DigestACL(zk.PermAll, s.User, s.Password), zk.WorldACL(zk.PermRead))
}

// secure gives the identity, which the library repeats on later connections. It
// then takes over any znodes from before there was one.
func (s *store) secure() error {
	if s.User == "" || s.secured.Load() {
		return nil
	}
	if err := s.conn.AddAuth("digest", []byte(s.User+":"+s.Password)); err != nil {
		return err
	}
	for _, name := range []string{s.Root, s.statePath(), s.schemaPath(), s.managersPath()} {
		if _, err := s.conn.SetACL(name, s.acl(), -1); err != nil && !errors.Is(err, zk.ErrNoNode) {
			return fmt.Errorf("cannot own %s as user %s: %w", name, s.User, err)
		}
	}
	s.secured.Store(true)
	return nil
}
