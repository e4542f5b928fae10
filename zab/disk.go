package zab

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/acazoo/acazoo/zab/internal/core"
	"github.com/acazoo/acazoo/zab/internal/wal"
)

// runDisk is the only user of the log. Whatever is queued during one sync
// shares the next, which is all there is to group commit.
func (n *Node) runDisk() {
	ticker := time.NewTicker(cmp.Or(n.config.SyncInterval, n.config.heartbeat()))
	defer ticker.Stop()
	for {
		var err error
		select {
		case <-n.ctx.Done():
			return
		case <-n.diskQueue.ready:
			err = n.performAll(n.diskQueue.take())
		case <-ticker.C:
			if err = n.syncLog(); err == nil {
				err = n.log.Seal()
			}
		}
		if err != nil {
			n.Fail(fmt.Errorf("log: %w", err))
			return
		}
	}
}

func (n *Node) syncLog() error {
	if n.config.OnSync == nil || n.log.IsSynced() {
		return n.log.Sync()
	}
	began := time.Now()
	err := n.log.Sync()
	n.config.OnSync(time.Since(began))
	return err
}

func (n *Node) performAll(ops []*core.DiskOp) error {
	for _, op := range ops {
		if err := n.perform(op); err != nil {
			return err
		}
	}
	finish := n.syncLog
	if n.config.SyncInterval > 0 && !slices.ContainsFunc(ops, (*core.DiskOp).NeedsSync) {
		finish = n.log.Flush
	}
	if err := finish(); err != nil {
		return err
	}
	n.step(func() {
		for _, op := range ops {
			n.member.Complete(op)
		}
	})
	return nil
}

func (n *Node) perform(op *core.DiskOp) (err error) {
	switch op.Kind {
	case core.Append:
		return n.log.Append(op.Entries)
	case core.Truncate:
		return n.log.Truncate(op.Zxid)
	case core.Reset:
		return n.log.Reset(op.Zxid)
	case core.SaveEpochs:
		return n.log.SaveEpochs(op.Epochs)
	case core.Load:
		if op.Entries, err = n.log.Read(op.From, op.To, op.MaxBytes); errors.Is(err, wal.ErrTrimmed) {
			return nil
		}
	case core.Trim:
		if _, err = n.log.Trim(op.From, n.config.RetentionBytes); err == nil {
			op.Zxid, err = n.log.Trim(op.To, pinFactor*n.config.RetentionBytes)
		}
	}
	return err
}
