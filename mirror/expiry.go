package mirror

import (
	"errors"
	"math"
	"time"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/internal/row"
	"github.com/acazoo/acazoo/internal/update"
	"github.com/acazoo/acazoo/table"
)

// Each cell with a TTL has a record, whose key is expiryPrefix, the moment of its expiry, its
// row's head after its length, and its sort key. So the mirror needs no memory for them.
const expiryPrefix = "expiry/"

// expiriesPerBatch bounds the memory that many at once take.
const expiriesPerBatch = 4096

var errEnough = errors.New("enough")

func expiryKey(at table.Stamp) []byte { return row.AppendStamp([]byte(expiryPrefix), at) }

// expire moves the mirror's clock on, at least to a stamp, and tells of the cells that expire on the way.
func (l *local) expire(atLeast table.Stamp) (err error) {
	now := max(l.now, atLeast, table.Stamp(time.Now().UnixMicro()))
	for l.store != nil && l.nextExpiry <= now && err == nil {
		err = l.expireSome(now)
	}
	l.now = now
	return err
}

func (l *local) expireSome(now table.Stamp) (err error) {
	pinned, err := l.store.Pin()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, pinned.Close()) }()
	batch, count, from := l.store.NewBatch(), 0, expiryKey(l.nextExpiry)
	l.nextExpiry = math.MaxInt64
	err = l.store.RecordsFrom([]byte(expiryPrefix), from, func(key, _ []byte) error {
		at, rest := update.CutStamp(key[len(expiryPrefix):])
		if at > now || count == expiriesPerBatch {
			l.nextExpiry = at
			return errEnough
		}
		count++
		batch.DeleteRecord(key)
		// A cell that expired while the mirror was closed was never told.
		if head, sortKey := update.CutField(rest); at > l.now && keys.ID(head) == l.state.Live {
			return pinned.Expire(head, sortKey, at, l.tell)
		}
		return nil
	})
	if err != nil && !errors.Is(err, errEnough) {
		return err
	}
	return l.commit(batch)
}
