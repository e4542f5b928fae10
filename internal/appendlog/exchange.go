package appendlog

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/sites"
	"github.com/acazoo/acazoo/table"
)

// fetchPatience is how long a site has to give entries before another is asked.
const fetchPatience = 3 * time.Second

// announce has the sequencer give positions to all of this site's entries that lack one.
func (l *Logs) announce(ctx context.Context, log []byte) error {
	h, count, err := l.standing(ctx, log) // the sequencer's head is often the same
	for err == nil && h.counts[l.Site] < count {
		h.counts[l.Site] = count
		m := h.replacement(sites.Orders, log, run{l.Site, count, h.total()}.put())
		var reply native.RowReply
		if reply, err = l.Access(ctx, l.Directory, native.RowAccess{Key: log, Mutations: []table.Mutation{m}, Repeatable: true}); reply.Rejected {
			h, err = parseHead(reply.Current)
		}
	}
	return err
}

// settle copies the order, and the entries that come with it, until there is no more.
func (l *Logs) settle(ctx context.Context, log []byte) error {
	for {
		h, _, err := l.standing(ctx, log)
		if err != nil {
			return err
		}
		runs, err := l.runsAfter(ctx, l.Directory, sites.Orders, log, h.total())
		if err != nil || len(runs) == 0 {
			return err
		}
		// What has been fetched is stored even if the rest cannot be.
		puts, failure := l.gather(ctx, log, h, runs)
		if len(puts) > 0 {
			_, err = l.Local.Write(ctx, []table.Mutation{h.replacement(sites.Logs, log, puts...)})
		}
		if err = cmp.Or(err, failure); err != nil {
			return err
		}
	}
}

// gather returns a page of runs with their entries, and moves the head past them.
func (l *Logs) gather(ctx context.Context, log []byte, h head, runs []run) (puts []table.Put, err error) {
	remote := shelf{pages: map[string][]table.Cell{}, fetch: func(slice table.Slice, origin string) ([]table.Cell, error) {
		return l.fetch(ctx, log, slice, origin)
	}}
	size, position, began := 0, h.total(), time.Now()
	for _, r := range runs {
		start := position
		if r.site == l.Site {
			position = r.end
		}
		for position < r.end && size < pageBytes && len(puts) < 4*pageColumns && time.Since(began) < 2*fetchPatience && err == nil {
			var value []byte
			if value, err = remote.take(r.site, r.numberAt(position+1)); err == nil {
				position, size = position+1, size+len(value)
				puts = append(puts, table.Put{Name: entryColumn(r.site, r.numberAt(position)), Value: value})
			}
		}
		if position > start {
			h.counts[r.site] = r.numberAt(position)
			puts = append(puts, run{r.site, h.counts[r.site], position}.put())
		}
		if position < r.end {
			break
		}
	}
	return puts, err
}

// fetch asks the site that has added some entries, and then any other that may have copied them.
func (l *Logs) fetch(ctx context.Context, log []byte, slice table.Slice, origin string) (cells []table.Cell, failure error) {
	others := slices.DeleteFunc(l.Names(), func(site string) bool { return site == origin || site == l.Site })
	for _, site := range append([]string{origin}, others...) {
		source, began := source{site, string(log)}, time.Now()
		limited, cancel := context.WithTimeout(ctx, fetchPatience)
		slice.Limit = l.pages.size(source)
		cells, err := l.columns(limited, site, sites.Logs, log, slice)
		l.pages.adapt(source, len(cells), time.Since(began))
		if cancel(); len(cells) > 0 {
			return cells, nil
		}
		failure = cmp.Or(failure, err)
	}
	return nil, failure
}
