package core

// entryOverhead is charged for every entry, so that byte limits also bound the
// number of tiny ones.
const entryOverhead = 64

func (e Entry) cost() int { return len(e.Data) + entryOverhead }

// window counts the bytes of entries that were handed out and not yet confirmed.
type window struct {
	batches []windowBatch
	bytes   int
}

type windowBatch struct {
	lastCounter uint64
	bytes       int
}

func (w *window) add(entries ...Entry) {
	batch := windowBatch{lastCounter: entries[len(entries)-1].Zxid.Counter}
	for _, entry := range entries {
		batch.bytes += entry.cost()
	}
	w.batches = append(w.batches, batch)
	w.bytes += batch.bytes
}

func (w *window) release(upTo uint64) {
	for len(w.batches) > 0 && w.batches[0].lastCounter <= upTo {
		w.bytes -= w.batches[0].bytes
		w.batches = w.batches[1:]
	}
}
