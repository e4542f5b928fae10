package backup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/acazoo/acazoo/internal/admin"
	"github.com/acazoo/acazoo/lsm"
)

// Check reads all of the backup, and refuses one that is damaged or partial.
func (b *Backup) Check(ctx context.Context, progress admin.Progress) error {
	done, total := int64(0), b.Bytes()
	for _, g := range b.Groups {
		var err error
		for i := 0; i < len(g.Files) && err == nil; i++ {
			progress("checking "+g.Name, done, total)
			err, done = cmp.Or(ctx.Err(), b.checkFile(g.path(g.Files[i]))), done+g.Files[i].Size
		}
		if err == nil {
			err = b.withStore(g, func(*lsm.Pinned) error { return nil })
		}
		if err != nil {
			return cmp.Or(ctx.Err(), fmt.Errorf("%s is damaged: %w", b.Dir, err))
		}
	}
	return nil
}

// withStore also finds damage that the files had before they were copied.
func (b *Backup) withStore(g groupCopy, use func(*lsm.Pinned) error) error {
	store, err := lsm.OpenCopy(filepath.Join(b.Dir, g.folder()), b.cluster.Partitioner)
	if err != nil {
		return err
	}
	at, err := store.Position()
	if err == nil && at != (lsm.Position{Epoch: g.Epoch, Counter: g.Counter}) {
		err = fmt.Errorf("the copy of %s is not as of the entry that it should be", g.Name)
	}
	if err == nil {
		err = use(store)
	}
	return errors.Join(err, store.Close())
}
