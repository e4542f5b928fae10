package lsm

import (
	"bytes"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/internal/row"
	"github.com/acazoo/acazoo/internal/update"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// Images is a page of rows with all that stands in them, tombstones included.
type Images struct {
	// Page holds updates that, each after its stamp, make such rows from nothing.
	Page []byte
	// The page ends with the last row of the token Through, unless Next is set. Then it
	// ends within a token, and Next is where to go on.
	Through ring.Token
	Next    []byte
}

// Images returns about pageBytes of a table's rows in a span. from is empty, or the last page's
// Next. The stamp that the updates get is of no account, as each cell has its own.
func (p *Pinned) Images(id table.ID, span ring.Range, from []byte, stamp table.Stamp, pageBytes int) (Images, error) {
	step, err := newStep(nil, from, pageBytes)
	if err != nil {
		return Images{}, err
	}
	l, images := &p.loader, Images{Through: span.End}
	lower, upper := keys.Rows(p.partitioner, id, span, nil)
	if lower = step.resume(lower); bytes.Compare(lower, upper) >= 0 {
		return images, nil
	}
	var delta []byte
	var last ring.Token
	l.view.SetBounds(lower, upper)
	err = l.eachRow(func() (more bool, err error) {
		token, err := keys.Token(p.partitioner, l.head)
		// A page that finishes a token ends with it, so that readers need gather no more.
		if last != "" && token != last && (len(images.Page) >= pageBytes || len(from) > 0) {
			images.Through = last
			return false, err
		}
		var rest row.Sweep
		if last = token; bytes.Equal(l.head, step.from.key) {
			rest.Start = step.from.sortKey
		}
		if err != nil || len(images.Page) >= 2*pageBytes {
			step.stopAt(cursor{l.head, nil})
			return false, err
		}
		spilled, _, err := surveyRanges(l, &rest, pageBytes)
		if err == nil {
			delta, rest.End, err = l.row.AppendImage(delta[:0], stamp, rest.Span, spilled, pageBytes)
		}
		if len(images.Page) > 0 && len(delta) > 4*pageBytes { // a huge value travels alone
			step.stopAt(cursor{l.head, rest.Start})
			return false, err
		}
		if len(delta) > 0 {
			images.Page = update.Append(row.AppendStamp(images.Page, stamp), update.Merge, l.head, delta)
		}
		if len(rest.End) > 0 {
			step.stopAt(cursor{l.head, rest.End})
		}
		return step.next == nil, err
	})
	images.Next = step.next
	return images, err
}

// Image returns a row with all that stands in it, for [AppendReplacement], or fails with ErrTooLarge.
func (s *Store) Image(def *table.Def, key []byte, maxBytes int) (_ []byte, err error) {
	r, err := s.newViewReader(&Query{Def: def}, nil, nil)
	if err != nil {
		return nil, err
	}
	defer closeInto(&err, r)
	r.head = keys.AppendHead(r.head[:0], s.partitioner, def.ID, key)
	if err := r.find(); err != nil {
		return nil, err
	}
	var whole row.Sweep
	spilled, _, err := surveyRanges(&r.loader, &whole, maxBytes)
	if err != nil {
		return nil, err
	}
	image, next, err := r.row.AppendImage(row.AppendStamp(nil, 0), 0, whole.Span, spilled, maxBytes)
	if len(next) > 0 || len(image) > maxBytes {
		return nil, ErrTooLarge
	}
	return image, err
}

// AppendReplacement appends updates that make a row just what another store's image of it is. It also
// returns the latest stamp in that, which their own must exceed.
func AppendReplacement(dst []byte, p ring.Partitioner, def *table.Def, key, image []byte) (updates []byte, latest table.Stamp, err error) {
	var r row.Row
	if err := r.DecodeImage(image); err != nil {
		return nil, 0, err
	}
	head := keys.AppendHead(nil, p, def.ID, key)
	dst = update.Append(dst, update.Replace, head, image)
	if terms := appendTerms(nil, def, r.Cells); len(terms) > 0 {
		dst = update.Append(dst, update.Index, head, terms)
	}
	latest = r.Deletion.Stamp
	for i := range r.Ranges {
		latest = max(latest, r.Ranges[i].Stamp)
	}
	for i := range r.Cells {
		latest = max(latest, r.Cells[i].Stamp)
	}
	return dst, latest, nil
}
