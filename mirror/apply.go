package mirror

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"time"

	"github.com/acazoo/acazoo/internal/folder"
	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/internal/row"
	"github.com/acazoo/acazoo/internal/update"
	"github.com/acazoo/acazoo/lsm"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// apply stores a page, and tells the handler what has come of it. A snapshot is told only once
// it is complete, and as its difference from what the handler knew.
func (l *local) apply(d delivery) error {
	if err := l.prepare(d.partitioner); err != nil {
		return err
	}
	if err := l.expire(d.Stamp); err != nil {
		return err
	}
	if len(d.Updates) == 0 && bytes.Equal(d.cursor, l.state.Cursor) && d.heardAt.Sub(l.state.HeardAt) < time.Minute {
		return nil
	}
	previous, batch := l.state, l.store.NewBatch()
	if d.reload {
		if l.state.Loading = max(previous.Live, previous.Loading) + 1; previous.Loading != 0 {
			batch.DropTable(previous.Loading)
		}
	}
	target := cmp.Or(l.state.Loading, l.state.Live)
	for i := 0; d.Restart && i < len(d.unread); i++ {
		batch.Clear([]*table.Def{{ID: target}}, d.unread[i])
	}
	if err := l.stage(batch, target, d.Updates); err != nil {
		return err
	}
	switching := l.state.Loading != 0 && d.complete
	if switching {
		if l.state.Live, l.state.Loading = target, 0; previous.Live != 0 {
			batch.DropTable(previous.Live)
		}
	}
	if l.state.Cursor = d.cursor; !d.heardAt.IsZero() && l.state.Loading == 0 {
		l.state.HeardAt = d.heardAt
	}
	encoded, err := json.Marshal(l.state)
	if err != nil {
		return err
	}
	batch.SetRecord(stateKey, encoded)
	return l.compare(func() error { return l.commit(batch) }, func(after, before *lsm.Pinned) error {
		switch {
		case switching:
			return after.Differences(target, before, previous.Live, l.now, l.tell)
		case l.state.Loading != 0:
			return nil
		}
		return after.Outcomes(before, d.Updates, l.now, l.tell)
	})
}

// prepare makes the store, whose layout the cluster decides.
func (l *local) prepare(partitioner ring.Partitioner) error {
	if l.store != nil && partitioner != l.identity.Partitioner {
		return errors.New("it is of a cluster with another partitioner: delete the folder")
	} else if l.store != nil {
		return nil
	}
	l.identity = identity{folderFormat, l.Table, partitioner}
	if err := folder.WriteJSON(l.identityPath(), l.identity); err != nil {
		return err
	}
	return l.openStore()
}

// stage adds a page to a batch. It changes the page to be about a table of the store.
func (l *local) stage(batch *lsm.Batch, id table.ID, page update.Page) error {
	var delta row.Row
	return page.Each(func(item update.Item) error {
		keys.SetID(item.Head, id)
		if err := batch.Apply(item.Update, item.Stamp); err != nil {
			return err
		}
		err := item.Decode(&delta)
		for i := range delta.Cells {
			if c := &delta.Cells[i]; c.TTL != 0 && c.LiveAt(l.now) {
				batch.SetRecord(append(update.AppendField(expiryKey(c.Expiry()), item.Head), c.Key...), nil)
				l.nextExpiry = min(l.nextExpiry, c.Expiry())
			}
		}
		return err
	})
}
