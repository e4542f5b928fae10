package native

import "github.com/acazoo/acazoo/table"

// maxWriteParts limits the puts, deletes, adds and conditions of one write,
// each of which costs every replica some hundred bytes to apply.
const maxWriteParts = 1 << 18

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
	return def, def.CheckMutation(m)
}
