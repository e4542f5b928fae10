package native

import "github.com/acazoo/acazoo/table"

// maxWriteParts limits the puts, deletes, adds and conditions of one write,
// each of which costs every replica some hundred bytes to apply.
const maxWriteParts = 1 << 18

// MaxValueBytes leaves room for all else in the log entry that takes a value to another group.
const MaxValueBytes = MaxFrameBytes - 2<<20

// WriteBytes estimates the size of a write in the log, and refuses one that is
// over a limit. It comes before any encoding, since a super column's name is
// sent once and stored with every column: a small request can be a huge write.
func WriteBytes(mutations []table.Mutation) (int, error) {
	const rowOverhead, partOverhead = 40, 16
	bytes, parts := 0, 0
	for i := range mutations {
		m := &mutations[i]
		bytes += rowOverhead + len(m.Key)
		parts += len(m.Puts) + len(m.Deletes) + len(m.Adds) + len(m.If)
		for _, p := range m.Puts {
			if len(p.Value) > MaxValueBytes {
				return 0, table.Invalidf("a value of %d MiB is over the limit of %d MiB: split it", len(p.Value)>>20, MaxValueBytes>>20)
			}
			bytes += len(p.Super) + len(p.Name) + len(p.Value)
		}
		for _, d := range m.Deletes {
			bytes += len(d.Super) + len(d.Name) + len(d.Range.Low) + len(d.Range.High)
		}
		for _, a := range m.Adds {
			bytes += len(a.Super) + len(a.Name)
		}
		for _, c := range m.If {
			bytes += len(c.Super) + len(c.Name) + len(c.Value)
		}
	}
	switch bytes += parts * partOverhead; {
	case parts > maxWriteParts:
		return 0, table.Invalidf("the write has %d columns and deletions, over the limit of %d: split it", parts, maxWriteParts)
	case bytes > MaxFrameBytes:
		return 0, table.Invalidf("the write would take %d MiB, over the limit of %d MiB: split it", bytes>>20, MaxFrameBytes>>20)
	}
	return bytes, nil
}

// CheckMutation returns the table of a mutation that is valid as one of a batch of this size.
func CheckMutation(schema *table.Schema, m *table.Mutation, batchSize int) (*table.Def, error) {
	if len(m.If) > 0 && batchSize > 1 {
		return nil, table.Invalidf("a write with conditions takes one mutation, not %d", batchSize)
	}
	def, err := schema.Table(m.Table)
	if err != nil {
		return nil, err
	}
	if err := def.CheckMutation(m); err != nil {
		return nil, err
	}
	return def, checkIndexEntries(def, m)
}

// checkIndexEntries refuses a mutation that would swell, as each of its index entries repeats its key.
func checkIndexEntries(def *table.Def, m *table.Mutation) error {
	const maxBytes = MaxFrameBytes / 4
	if len(m.Key)*len(m.Puts) <= maxBytes {
		return nil
	}
	bytes := 0
	for _, p := range m.Puts {
		if def.IndexOn(p.Name) != nil {
			bytes += len(m.Key)
		}
	}
	if bytes > maxBytes {
		return table.Invalidf("the row's index entries would take %d MiB, over the limit of %d MiB: split the write", bytes>>20, maxBytes>>20)
	}
	return nil
}

// CheckAtomic refuses what an atomic batch cannot hold, as its parts may be applied more than once.
func CheckAtomic(def *table.Def, m *table.Mutation) error {
	if def.ValueType.IsCounter() || len(m.If) > 0 {
		return table.Invalidf("an atomic batch takes no counters and no conditions")
	}
	return nil
}

// RowBytes returns the size of a row's key, names and values.
func RowBytes(row table.Row) int {
	bytes := len(row.Key)
	for _, cell := range row.Cells {
		bytes += len(cell.Super) + len(cell.Name) + len(cell.Value)
	}
	return bytes
}
