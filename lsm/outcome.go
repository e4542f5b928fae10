package lsm

import (
	"bytes"
	"cmp"
	"math"
	"slices"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/internal/row"
	"github.com/acazoo/acazoo/internal/update"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// Outcome is told of a cell that reads have begun to find, or with live unset, that they no
// longer do. Its arguments are valid only during the call.
type Outcome func(key []byte, cell table.Cell, live bool)

// comparison tells how reads at one moment differ from one state of a row to another.
type comparison struct {
	partitioner   ring.Partitioner
	before, after *loader
	now           table.Stamp
	tell          Outcome
	key           []byte
}

func (p *Pinned) comparedTo(before *Pinned, now table.Stamp, tell Outcome) *comparison {
	before.loader.view.SetBounds(nil, nil)
	p.loader.view.SetBounds(nil, nil)
	return &comparison{partitioner: p.partitioner, before: &before.loader, after: &p.loader, now: now, tell: tell}
}

// seek loads the row that a head has in a table.
func (l *loader) seek(id table.ID, head []byte) error {
	l.head = append(l.head[:0], head...)
	keys.SetID(l.head, id)
	return l.find()
}

// eachLive visits the cells of a span that reads find.
func (c *comparison) eachLive(l *loader, span row.Span, visit func(*row.Cell) error) (err error) {
	failure := l.row.EachStanding(span, func(cell *row.Cell) bool {
		if cell.LiveAt(c.now) {
			err = visit(cell)
		}
		return err == nil
	})
	return cmp.Or(failure, err)
}

// tellLosses reports the cells of a span that have gone. So has one whose name is now spelled otherwise.
func (c *comparison) tellLosses(span row.Span) error {
	return c.eachLive(c.before, span, func(old *row.Cell) error {
		cell, err := c.after.row.Live(old.Key, c.now)
		if err == nil && (cell == nil || !bytes.Equal(cell.Name, old.Name) || !bytes.Equal(cell.Super, old.Super)) {
			c.tell(c.key, old.Public(), false)
		}
		return err
	})
}

// touch is what some updates say of one row.
type touch struct {
	head  []byte
	first table.Stamp
	// columns holds the sort keys of cells and of their tombstones, and deleted the other tombstones.
	columns [][]byte
	deleted []row.Span
}

// Outcomes tells what a page of stamped updates, which has led from another state to this
// one, has changed for reads at now.
func (p *Pinned) Outcomes(before *Pinned, page []byte, now table.Stamp, tell Outcome) error {
	var touches []*touch
	var delta row.Row
	byHead := map[string]*touch{}
	err := update.Page(page).Each(func(item update.Item) error {
		if item.Kind != update.Merge && item.Kind != update.Replace {
			return nil
		}
		t := byHead[string(item.Head)]
		if t == nil {
			t = &touch{head: item.Head, first: item.Stamp}
			touches, byHead[string(item.Head)] = append(touches, t), t
		}
		err := item.Decode(&delta)
		for i := range delta.Cells {
			t.columns = append(t.columns, delta.Cells[i].Key)
		}
		for _, r := range delta.Ranges {
			t.deleted = append(t.deleted, r.Span)
		}
		if item.Kind == update.Replace {
			t.first = math.MinInt64 // its cells keep their own stamps
		}
		if delta.Deleted || item.Kind == update.Replace {
			t.deleted = append(t.deleted, row.Span{})
		}
		return err
	})
	c := p.comparedTo(before, now, tell)
	for i := 0; i < len(touches) && err == nil; i++ {
		err = c.tellTouch(touches[i])
	}
	return err
}

func (c *comparison) tellTouch(t *touch) (err error) {
	id := keys.ID(t.head)
	if c.key, err = keys.AppendRowKey(c.key[:0], c.partitioner, t.head); err == nil {
		err = c.after.seek(id, t.head)
	}
	slices.SortFunc(t.columns, bytes.Compare)
	t.columns = slices.CompactFunc(t.columns, bytes.Equal)
	// A value that stands, under a name with one spelling, spares reading the earlier state.
	doubtful := t.deleted
	for i := 0; i < len(t.columns) && err == nil; i++ {
		var cell *row.Cell
		if cell, err = c.after.row.Live(t.columns[i], c.now); cell == nil || !bytes.Equal(cell.Name, cell.Key) {
			doubtful = append(doubtful, row.Point(t.columns[i]))
		}
	}
	if len(doubtful) > 0 && err == nil {
		err = c.before.seek(id, t.head)
	}
	for _, span := range row.Disjoin(doubtful) {
		if err == nil {
			err = c.tellLosses(span)
		}
	}
	for i := 0; i < len(t.columns) && err == nil; i++ {
		var cell *row.Cell
		if cell, err = c.after.row.Live(t.columns[i], c.now); cell != nil && cell.Stamp >= t.first {
			c.tell(c.key, cell.Public(), true)
		}
	}
	return err
}

// Differences tells how a table of this state differs, for reads at now, from a table of
// another. If there is none with that ID, it tells of every cell.
func (p *Pinned) Differences(id table.ID, before *Pinned, beforeID table.ID, now table.Stamp, tell Outcome) error {
	c, anyBefore := p.comparedTo(before, now, tell), false
	eachRow := func(l *loader, id table.ID, visit func() error) error {
		defer l.view.SetBounds(nil, nil)
		l.view.SetBounds(keys.Table(id))
		return l.eachRow(func() (more bool, err error) {
			if c.key, err = keys.AppendRowKey(c.key[:0], c.partitioner, l.head); err != nil {
				return false, err
			}
			return true, visit()
		})
	}
	err := eachRow(c.before, beforeID, func() error {
		anyBefore = true
		if err := c.after.seek(id, c.before.head); err != nil {
			return err
		}
		return c.tellLosses(row.Span{})
	})
	if err != nil {
		return err
	}
	return eachRow(c.after, id, func() error {
		if anyBefore {
			if err := c.before.seek(beforeID, c.after.head); err != nil {
				return err
			}
		}
		return c.eachLive(c.after, row.Span{}, func(cell *row.Cell) (err error) {
			var old *row.Cell
			if anyBefore {
				old, err = c.before.row.Live(cell.Key, now)
			}
			if err == nil && (old == nil || old.Clock != cell.Clock || !bytes.Equal(old.Value, cell.Value)) {
				tell(c.key, cell.Public(), true)
			}
			return err
		})
	})
}

// Expire tells of a column's cell, if it is one that expires at a moment.
func (p *Pinned) Expire(head, sortKey []byte, at table.Stamp, tell Outcome) error {
	key, err := keys.AppendRowKey(nil, p.partitioner, head)
	if p.loader.view.SetBounds(nil, nil); err == nil {
		err = p.loader.seek(keys.ID(head), head)
	}
	if err != nil {
		return err
	}
	cell, err := p.loader.row.Live(sortKey, at-1)
	if cell != nil && cell.Expiry() == at {
		tell(key, cell.Public(), false)
	}
	return err
}
