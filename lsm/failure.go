package lsm

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/acazoo/acazoo/lsm/internal/folder"
)

// IsDamage reports whether an error means that the store has lost or garbled
// something that it had written.
func IsDamage(err error) bool {
	return pebble.IsCorruptionError(err) || errors.Is(err, folder.ErrDamaged) || errors.Is(err, pebble.ErrDBDoesNotExist) ||
		// Pebble has only words for a table file that has been cut short.
		err != nil && strings.Contains(err.Error(), "object size mismatch")
}

// asDamage is for opening a generation, all of whose files must be there.
func asDamage(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w: %w", folder.ErrDamaged, err)
	}
	return err
}

func (g *generation) fail(err error) {
	if g.failure() == nil {
		g.logger.Error("the store takes no more writes", "error", err.Error())
		g.setFailed(fmt.Errorf("store has failed: %w", err))
		g.onFailure(g.failure())
	}
}

func (g *generation) failure() error { return context.Cause(g.health) }

// haltSwitch is thrown when Pebble cannot write its manifest. It would end the
// process then, and every other store in it, since it no longer knows what is on
// disk. Instead it may change nothing more, which leaves the disk just the same.
type haltSwitch struct {
	cause atomic.Pointer[error]
}

func (h *haltSwitch) throw(cause error) { h.cause.CompareAndSwap(nil, &cause) }

func (h *haltSwitch) guard(disk vfs.FS) vfs.FS {
	return errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if cause := h.cause.Load(); cause != nil && op.Kind.ReadOrWrite() == errorfs.OpIsWrite && op.Kind != errorfs.OpFileClose {
			return *cause
		}
		return nil
	}))
}
