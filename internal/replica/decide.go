package replica

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"maps"
	"math"
	"slices"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/lsm"
	"github.com/acazoo/acazoo/table"
)

// decide turns conditions and counters into a command that replicas apply
// blindly. It reads the rows as they will be once all that has been proposed is
// applied: if one of those proposals fails to commit, so does this one.
func (r *Replica) decide(id native.RequestID, size int, rows rowSet, defs []*table.Def, mutations []table.Mutation) (command, []table.Cell, error) {
	r.mu.Lock()
	pending := r.term.pendingFor(rows)
	r.mu.Unlock()
	mutations = slices.Clone(mutations)
	var current []table.Cell
	rejected := false
	for i := range mutations {
		m := &mutations[i]
		if len(m.If) == 0 {
			continue
		}
		view := r.viewOf(defs[i], m.Key, pending)
		holds, err := view.judge(m.If)
		if current, rejected = view.current(), rejected || !holds; !rejected && len(m.Puts)+len(m.Deletes) > 0 {
			err = view.outrank(m)
		}
		if err != nil {
			return nil, nil, err
		}
	}
	if rejected {
		// This is logged too, or a delayed copy of the request could succeed later.
		return newCommand(kindRejected, id, 0), current, nil
	}
	if slices.ContainsFunc(mutations, func(m table.Mutation) bool { return len(m.Adds) > 0 }) {
		c, err := r.count(id, pending, defs, mutations)
		return c, nil, err
	}
	c, err := r.appendUpdates(newCommand(kindWrite, id, size), defs, mutations)
	return c, nil, err
}

// count replaces each counter's Adds, in whichever mutations, by one Put of its total.
func (r *Replica) count(id native.RequestID, pending []lsm.Pending, defs []*table.Def, mutations []table.Mutation) (command, error) {
	type counter struct {
		table       table.ID
		key, column string
	}
	values := map[counter][]byte{}
	var last int64
	for i := range mutations {
		m := &mutations[i]
		if len(m.Adds) == 0 {
			continue
		}
		m.Puts = nil // it is empty, but its array is the caller's
		view := r.viewOf(defs[i], m.Key, pending)
		for _, add := range m.Adds {
			view.want(add.Super, add.Name)
		}
		if err := view.fetch(); err != nil {
			return nil, err
		}
		for _, add := range m.Adds {
			c := counter{defs[i].ID, string(m.Key), view.identify(add.Super, add.Name)}
			if values[c] == nil {
				values[c] = binary.BigEndian.AppendUint64(nil, uint64(view.cells[c.column].Count()))
				m.Puts = append(m.Puts, table.Put{Super: add.Super, Name: add.Name, Value: values[c]})
			}
			last = int64(binary.BigEndian.Uint64(values[c])) + add.Delta
			binary.BigEndian.PutUint64(values[c], uint64(last))
		}
	}
	c := binary.BigEndian.AppendUint64(newCommand(kindCount, id, 0), uint64(last))
	return r.appendUpdates(c, defs, mutations)
}

// rowView reads chosen columns of one row, each at most once.
type rowView struct {
	store   *lsm.Store
	query   lsm.Query
	key     []byte
	pending []lsm.Pending

	// wanted holds the names to fetch next, by super column.
	wanted map[string][][]byte
	// cells holds the columns asked for so far, by identify. An absent one has no Version.
	cells map[string]table.Cell
}

func (r *Replica) viewOf(def *table.Def, key []byte, pending []lsm.Pending) *rowView {
	return &rowView{
		store: r.store, query: lsm.Query{Def: def, Now: r.now(), MaxBytes: maxRowBytes}, key: key, pending: pending,
		wanted: map[string][][]byte{}, cells: map[string]table.Cell{},
	}
}

// identify gives names that compare equal one identity, and sorts as they do.
func (v *rowView) identify(super, name []byte) string {
	if def := v.query.Def; def.Super {
		return string(def.Subcomparator.AppendKey(def.Comparator.AppendKey(nil, super), name))
	}
	return string(v.query.Def.Comparator.AppendKey(nil, name))
}

func (v *rowView) want(super, name []byte) {
	id := v.identify(super, name)
	if _, asked := v.cells[id]; !asked {
		v.cells[id], v.wanted[string(super)] = table.Cell{}, append(v.wanted[string(super)], name)
	}
}

func (v *rowView) fetch() error {
	for super, names := range v.wanted {
		cells, err := v.read(table.Slice{Super: []byte(super), Names: names})
		if err != nil {
			return err
		}
		for _, cell := range cells {
			v.cells[v.identify(cell.Super, cell.Name)] = cell
		}
	}
	clear(v.wanted)
	return nil
}

func (v *rowView) read(slice table.Slice) ([]table.Cell, error) {
	v.query.Slice = slice
	cells, err := v.store.ReadAhead(v.query, v.key, v.pending)
	return cells, readError(err)
}

// judge reports whether all conditions hold. It reads the cells that they name,
// and for the whole row its first.
func (v *rowView) judge(conditions []table.Condition) (holds bool, err error) {
	var first []table.Cell
	for _, c := range conditions {
		if len(c.Name) > 0 {
			v.want(c.Super, c.Name)
		}
	}
	if slices.ContainsFunc(conditions, func(c table.Condition) bool { return len(c.Name) == 0 }) {
		first, err = v.read(table.Slice{Limit: 1})
	}
	if err = cmp.Or(err, v.fetch()); err != nil {
		return false, err
	}
	for _, cell := range first {
		v.cells[v.identify(cell.Super, cell.Name)] = cell
	}
	return len(first) == 0 && !slices.ContainsFunc(conditions, v.fails), nil
}

// current returns the live cells that judge has seen, in order.
func (v *rowView) current() (cells []table.Cell) {
	for _, id := range slices.Sorted(maps.Keys(v.cells)) {
		if cell := v.cells[id]; cell.Version != 0 {
			cells = append(cells, cell)
		}
	}
	return cells
}

func (v *rowView) fails(c table.Condition) bool {
	if len(c.Name) == 0 {
		return false
	}
	cell := v.cells[v.identify(c.Super, c.Name)]
	if c.Value != nil {
		return cell.Version == 0 || !bytes.Equal(cell.Value, c.Value)
	}
	return cell.Version != c.Version
}

// outrank makes the parts of m that bring no timestamp win over the cells that
// they replace, even if a client with a fast clock wrote those. Otherwise a
// conditional write could succeed and change nothing.
func (v *rowView) outrank(m *table.Mutation) error {
	if highest, err := v.store.HighestTimestamp(v.query.Def, v.key, v.pending); err != nil || highest < int64(v.query.Now) {
		return readError(err)
	}
	m.Puts, m.Deletes = slices.Clone(m.Puts), slices.Clone(m.Deletes)
	each := func(visit func(super, name []byte, timestamp *table.Timestamp)) {
		for i := range m.Puts {
			visit(m.Puts[i].Super, m.Puts[i].Name, &m.Puts[i].Timestamp)
		}
		for i := range m.Deletes {
			if d := &m.Deletes[i]; len(d.Name) > 0 && v.query.Def.Super == (len(d.Super) > 0) {
				visit(d.Super, d.Name, &d.Timestamp)
			}
		}
	}
	each(func(super, name []byte, _ *table.Timestamp) { v.want(super, name) })
	if err := v.fetch(); err != nil {
		return err
	}
	each(func(super, name []byte, timestamp *table.Timestamp) {
		cell := v.cells[v.identify(super, name)]
		// The commit stamp will be at least Now, and above every Version.
		if _, given := timestamp.Value(); !given && cell.Timestamp >= int64(max(v.query.Now, cell.Version+1)) {
			*timestamp = table.At(min(cell.Timestamp, math.MaxInt64-1) + 1)
		}
	})
	return nil
}
