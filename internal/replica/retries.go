package replica

import (
	"cmp"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/lsm"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

const (
	defaultRetryRecords = 1 << 17
	retryPrefix         = "retry/"
	idBytes             = len(native.RequestID{})
)

var errBadRetryPage = errors.New("damaged retry record")

type retryRecord struct {
	id    native.RequestID
	place place
	outcome
}

// retryPage holds the records of one applied batch, after any that it has brought from
// another group. It is stored as one value, in the same Pebble batch as the writes, so
// snapshots carry it too.
type retryPage struct {
	// horizon is the table's horizon once this page was added.
	horizon table.Stamp
	records []retryRecord
}

// retryTable remembers the latest writes, so that a repeat gets the first
// outcome and is not applied again. Only the applier changes it, under Replica.mu.
type retryTable struct {
	maxRecords int
	outcomes   map[native.RequestID]outcome
	pages      []retryPage
	// horizon is the highest stamp that has been forgotten.
	horizon table.Stamp
}

func (p *retryPage) lastStamp() table.Stamp { return p.records[len(p.records)-1].stamp }

func (p *retryPage) key() []byte {
	return binary.BigEndian.AppendUint64([]byte(retryPrefix), uint64(p.lastStamp()))
}

// encode writes the horizon, then for each record its id, its place, its kind, its
// stamp as a step from the last, and its count.
func (p *retryPage) encode() []byte {
	encoded := binary.AppendVarint(make([]byte, 0, 20+26*len(p.records)), int64(p.horizon))
	previous := p.horizon
	for _, record := range p.records {
		encoded = append(binary.BigEndian.AppendUint32(append(encoded, record.id[:]...), uint32(record.place)), byte(record.kind))
		encoded = binary.AppendVarint(binary.AppendVarint(encoded, int64(record.stamp-previous)), record.count)
		previous = record.stamp
	}
	return encoded
}

func parseRetryPage(encoded []byte) (page retryPage, err error) {
	number := func() int64 {
		value, size := binary.Varint(encoded)
		if encoded = encoded[max(size, 0):]; size <= 0 {
			err = errBadRetryPage
		}
		return value
	}
	page.horizon = table.Stamp(number())
	for stamp := page.horizon; err == nil && len(encoded) > idBytes+4; {
		record := retryRecord{native.RequestID(encoded), place(binary.BigEndian.Uint32(encoded[idBytes:])), outcome{kind: commandKind(encoded[idBytes+4])}}
		encoded = encoded[idBytes+5:]
		stamp += table.Stamp(number())
		record.stamp, record.count = stamp, number()
		page.records = append(page.records, record)
	}
	if len(encoded) > 0 || len(page.records) == 0 {
		err = errBadRetryPage
	}
	return page, err
}

func loadRetryTable(store *lsm.Store, maxRecords int) (retryTable, error) {
	t := retryTable{maxRecords: cmp.Or(maxRecords, defaultRetryRecords), outcomes: map[native.RequestID]outcome{}}
	err := store.Records([]byte(retryPrefix), func(_, value []byte) error {
		page, err := parseRetryPage(value)
		if err == nil {
			t.add(page)
		}
		return err
	})
	return t, err
}

// lastStamp returns the stamp of the last entry applied. The newest page is never forgotten.
func (t *retryTable) lastStamp() table.Stamp {
	if len(t.pages) == 0 {
		return 0
	}
	return t.pages[len(t.pages)-1].lastStamp()
}

// stage puts a page of records in the batch, and takes out the pages that no
// longer fit. The table itself changes when the page is added, after the commit.
func (t *retryTable) stage(batch *lsm.Batch, page retryPage) retryPage {
	page.horizon = max(page.horizon, t.horizon)
	excess := len(t.outcomes) + len(page.records) - t.maxRecords
	for i := 0; i < len(t.pages) && (excess > 0 || t.pages[i].lastStamp() <= page.horizon); i++ {
		batch.DeleteRecord(t.pages[i].key())
		excess -= len(t.pages[i].records)
		page.horizon = max(page.horizon, t.pages[i].lastStamp())
	}
	batch.SetRecord(page.key(), page.encode())
	return page
}

func (t *retryTable) add(page retryPage) {
	t.horizon = page.horizon
	for len(t.pages) > 0 && t.pages[0].lastStamp() <= t.horizon {
		for _, record := range t.pages[0].records {
			delete(t.outcomes, record.id)
		}
		t.pages[0] = retryPage{}
		t.pages = t.pages[1:]
	}
	t.pages = append(t.pages, page)
	for _, record := range page.records {
		t.outcomes[record.id] = record.outcome
	}
}

// pageFor returns the latest records of writes to a span, up to half a table, with
// a horizon that covers the others. A blank record ends it, as no page may be empty.
func (t *retryTable) pageFor(span ring.Range) retryPage {
	page := retryPage{horizon: t.horizon}
	for _, stored := range slices.Backward(t.pages) {
		for _, record := range stored.records {
			switch {
			case !record.place.mayLieIn(span):
			case len(page.records) < t.maxRecords/2:
				page.records = append(page.records, record)
			default:
				page.horizon = max(page.horizon, record.stamp)
			}
		}
	}
	page.records = append(page.records, retryRecord{})
	return page
}
