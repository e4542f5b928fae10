package appendlog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"math"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/sites"
	"github.com/acazoo/acazoo/table"
)

// Entry is one of a log. Position counts from 1 in the order of all sites, and is zero until the entry has one.
type Entry struct {
	Value    []byte
	Site     string
	Position uint64
}

// columns reads a log's row at a site. If the slice is too large, it returns its start.
func (l *Logs) columns(ctx context.Context, site string, name table.Name, log []byte, slice table.Slice) ([]table.Cell, error) {
	for slice.Limit = cmp.Or(slice.Limit, pageColumns); ; slice.Limit = max(slice.Limit/16, 1) {
		reply, err := l.Access(ctx, site, native.RowAccess{Key: log, Reads: []native.RowRead{{Table: name, Slice: slice}}})
		if err == nil {
			return reply.Results[0].Cells, nil
		} else if !errors.Is(err, fault.ErrReplyTooLarge) || slice.Limit == 1 {
			return nil, err
		}
	}
}

// standing returns this site's head, and how many entries it has added, as of one moment.
func (l *Logs) standing(ctx context.Context, log []byte) (h head, count uint64, err error) {
	cells, err := l.columns(ctx, l.Site, sites.Logs, log, table.Slice{Names: [][]byte{countColumn, headColumn}})
	if err == nil {
		h, err = parseHead(cells)
	}
	return h, parseNumber(sites.Cell(cells, countColumn).Value), err
}

// runsAfter returns a page of those that end after a position.
func (l *Logs) runsAfter(ctx context.Context, site string, name table.Name, log []byte, position uint64) (runs []run, err error) {
	cells, err := l.columns(ctx, site, name, log, table.Slice{Ranges: []table.Range{{Low: runColumn(position + 1), High: runColumn(math.MaxUint64)}}})
	for _, c := range cells {
		runs = append(runs, run{string(c.Value[:max(len(c.Value)-8, 0)]), parseNumber(c.Value), parseNumber(c.Name)})
	}
	return runs, err
}

// shelf holds a page of each site's entries, for reading them in order.
type shelf struct {
	fetch func(slice table.Slice, origin string) ([]table.Cell, error)
	pages map[string][]table.Cell
}

func (s *shelf) take(origin string, n uint64) (value []byte, err error) {
	page := s.pages[origin]
	if len(page) == 0 {
		page, err = s.fetch(table.Slice{Ranges: []table.Range{{Low: entryColumn(origin, n), High: entryColumn(origin, math.MaxUint64)}}}, origin)
	}
	if err != nil || len(page) == 0 || parseNumber(page[0].Name) != n {
		return nil, cmp.Or(err, fmt.Errorf("entry %d of site %s is missing", n, origin))
	}
	s.pages[origin] = page[1:]
	return page[0].Value, nil
}

// Entries yields the log as this site has it at the call: the settled entries after a position,
// and then its own that have none yet.
func (l *Logs) Entries(ctx context.Context, log string, after uint64) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		key := []byte(log)
		local := shelf{pages: map[string][]table.Cell{}, fetch: func(slice table.Slice, _ string) ([]table.Cell, error) {
			return l.columns(ctx, l.Site, sites.Logs, key, slice)
		}}
		emit := func(origin string, n, position uint64) bool {
			value, err := local.take(origin, n)
			return yield(Entry{value, origin, position}, err) && err == nil
		}
		h, count, err := l.standing(ctx, key)
		var runs []run
		for position, total := after, h.total(); position < total && err == nil; {
			if len(runs) == 0 {
				if runs, err = l.runsAfter(ctx, l.Site, sites.Logs, key, position); len(runs) == 0 {
					err = cmp.Or(err, fmt.Errorf("the order after position %d is missing", position))
					break
				}
			}
			if position++; !emit(runs[0].site, runs[0].numberAt(position), position) {
				return
			}
			if position == runs[0].end {
				runs = runs[1:]
			}
		}
		if err != nil {
			yield(Entry{}, err)
			return
		}
		for n := h.counts[l.Site] + 1; n <= count && emit(l.Site, n, 0); {
			n++
		}
	}
}
