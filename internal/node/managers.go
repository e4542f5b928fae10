package node

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/table"
)

// managerSlack is how long after its time a manager may still answer.
const managerSlack = 100 * time.Millisecond

// managers is the configuration managers of the node's settings.
type managers struct {
	addresses []string
	remotes   []*native.Remote
	// preferred is the one to ask first. It moves on from one that fails.
	preferred atomic.Int64
}

func newManagers(addresses []string, credentials native.Credentials) *managers {
	m := &managers{addresses: addresses}
	for _, address := range addresses {
		m.remotes = append(m.remotes, native.NewRemote(address, credentials))
	}
	return m
}

func (m *managers) close() {
	for _, remote := range m.remotes {
		remote.Close()
	}
}

func (m *managers) name(i int) string { return "the configuration manager (CM) at " + m.addresses[i] }

func (m *managers) failed(i int) { m.preferred.CompareAndSwap(int64(i), int64((i+1)%len(m.remotes))) }

// ask tries each manager until one answers, or may have acted. Its errors name the manager.
func (m *managers) ask(ctx context.Context, wait time.Duration, call func(context.Context, native.Manager) error) (err error) {
	ctx, cancel := context.WithTimeout(ctx, wait+managerSlack)
	defer cancel()
	first := int(m.preferred.Load())
	for offset := range m.remotes {
		i := (first + offset) % len(m.remotes)
		if err = call(ctx, m.remotes[i]); err == nil || errors.Is(err, table.ErrInvalid) {
			return err
		}
		m.failed(i)
		if err = fmt.Errorf("%s: %w", m.name(i), err); native.InDoubt(err) || ctx.Err() != nil {
			break
		}
	}
	return err
}

func (m *managers) change(ctx context.Context, change layout.Change, wait time.Duration) (version uint64, err error) {
	deadline := time.Now().Add(wait)
	err = m.ask(ctx, wait, func(ctx context.Context, manager native.Manager) (err error) {
		version, err = manager.Change(ctx, change, time.Until(deadline))
		return err
	})
	return version, err
}

func (m *managers) describe(ctx context.Context) (cluster *layout.Cluster, err error) {
	err = m.ask(ctx, managerWait, func(ctx context.Context, manager native.Manager) (err error) {
		cluster, err = manager.Describe(ctx, nil, 0)
		return err
	})
	return cluster, err
}
