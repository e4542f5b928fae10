package coherence

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/pause"
	"github.com/acazoo/acazoo/internal/sites"
	"github.com/acazoo/acazoo/table"
)

var errOvertaken = errors.New("another transfer has overtaken this one")

// transfer is one attempt to get a row. It takes two round trips:
//
//  1. It adds a claim to the directory, whose commit stamp is its number, and reads the others.
//  2. At each site with a claim in its way, it revokes the rights and fences earlier transfers
//     off. Then it reads that site's copy.
//  3. It stores the latest copy with its new rights, unless it has been fenced off itself.
//
// Of two transfers in each other's way, the later sees the earlier's claim. So it either stops
// that one, or finds its result. One that is abandoned needs no repair, as the next does the same.
type transfer struct {
	*sites.Network
	rowID
	mode   mode
	number int64
	claims []claim
}

// copyAt is what a site has answered.
type copyAt struct {
	site string
	rights
	image []byte
	err   error
}

func (t *transfer) run(ctx context.Context) error {
	if own := t.awaitNeighbour(ctx); own.err != nil || own.allow(t.mode) {
		return own.err
	}
	if err := t.stakeClaim(ctx); err != nil {
		return err
	}
	begin := t.fenceOff()
	begin[0].Puts = append(begin[0].Puts, table.Put{Name: t.column(fetching), Timestamp: table.At(t.number)})
	own := t.visit(ctx, t.Site, begin, false)
	switch {
	case own.err != nil:
		return own.err
	case own.cell(fence).Timestamp != t.number:
		return errOvertaken
	case own.allow(t.mode):
		t.giveUp()
		return nil
	}
	latest, err := t.findLatest(ctx, own)
	if err == nil {
		err = t.install(ctx, latest)
	}
	if err != nil {
		t.giveUp()
		return err
	}
	t.withdrawClaims()
	return nil
}

// awaitNeighbour returns the site's rights, after giving another of its transfers time to end.
// Processes that kept overtaking each other would never get the row.
func (t *transfer) awaitNeighbour(ctx context.Context) copyAt {
	patience := t.Local.Timeout() / 4
	for began, poll := time.Now(), firstPoll; ; poll = min(2*poll, lastPoll) {
		reply, err := t.Access(ctx, t.Site, native.RowAccess{Key: t.key, Reads: []native.RowRead{t.readRights()}})
		if err != nil {
			return copyAt{err: err}
		}
		own := copyAt{site: t.Site, rights: rights{t.rowID, reply.Results[0].Cells}}
		other := own.cell(fetching)
		underWay := other.Timestamp == own.cell(fence).Timestamp && other.Timestamp > own.cell(received).Timestamp
		if own.allow(t.mode) || !underWay || max(time.Since(began), time.Since(time.UnixMicro(int64(other.Version)))) > patience || pause.For(ctx, poll) != nil {
			return own
		}
	}
}

// giveUp spares the site's next transfer the wait for this one.
func (t *transfer) giveUp() {
	t.Later(t.Site, table.Mutation{Table: sites.Rights, Key: t.key, Deletes: []table.Delete{{Name: t.column(fetching), Timestamp: table.At(t.number)}}})
}

func (t *transfer) stakeClaim(ctx context.Context) error {
	reply, err := t.Access(ctx, t.Directory, native.RowAccess{
		Key: t.key, Repeatable: true,
		Mutations: []table.Mutation{{Table: sites.Claims, Key: t.key, Puts: []table.Put{{Name: t.claimColumn(t.Site, t.mode)}}}},
		Reads:     []native.RowRead{{Table: sites.Claims, Slice: table.Slice{Ranges: []table.Range{sites.Under(t.column())}}}},
	})
	if err != nil {
		return fmt.Errorf("the row is not at this site, and the directory is needed: %w", err)
	}
	t.number, t.claims = int64(reply.Stamp), t.parseClaims(reply.Results[0].Cells)
	return nil
}

// fenceOff returns the write that stops earlier transfers to a site, and revokes some rights that they gave it.
func (t *transfer) fenceOff(revoked ...string) []table.Mutation {
	m := table.Mutation{Table: sites.Rights, Key: t.key, Puts: []table.Put{{Name: t.column(fence), Value: encodeNumber(t.number), Timestamp: table.At(t.number)}}}
	for _, right := range revoked {
		m.Deletes = append(m.Deletes, table.Delete{Name: t.column(right), Timestamp: table.At(t.number - 1)})
	}
	return []table.Mutation{m}
}

func (t *transfer) visit(ctx context.Context, site string, mutations []table.Mutation, withImage bool) copyAt {
	a := native.RowAccess{Key: t.key, Mutations: mutations, Reads: []native.RowRead{t.readRights()}, Repeatable: true}
	if withImage {
		a.Reads = append(a.Reads, native.RowRead{Table: t.table, Image: true})
	}
	reply, err := t.Access(ctx, site, a)
	if errors.Is(err, fault.ErrReplyTooLarge) {
		err = table.Invalidf("the row is too large to leave site %s: use it there", site)
	}
	if err != nil {
		return copyAt{site: site, err: fmt.Errorf("another site may have the row: %w", err)}
	}
	return copyAt{site: site, rights: rights{t.rowID, reply.Results[0].Cells}, image: reply.Results[len(a.Reads)-1].Image}
}

// findLatest clears the way, and returns the row's latest copy. A reader can do without the sites
// that only share the row, once it has a copy that is valid.
func (t *transfer) findLatest(ctx context.Context, own copyAt) (copyAt, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	inTheWay := map[string]bool{}
	for _, c := range t.claims {
		if c.site != t.Site {
			inTheWay[c.site] = inTheWay[c.site] || t.mode == modified || c.mode == modified
		}
	}
	answers, awaited := make(chan copyAt, len(inTheWay)), 0
	for site, needed := range inTheWay {
		var mutations []table.Mutation
		if needed {
			awaited++
			mutations = t.fenceOff(map[mode][]string{shared: {mayWrite}, modified: {mayWrite, mayRead}}[t.mode]...)
		}
		go func() { answers <- t.visit(ctx, site, mutations, !own.allow(shared)) }()
	}
	latest, failure := own, error(nil)
	for left := len(inTheWay); left > 0 && (awaited > 0 || !latest.allow(shared)); left-- {
		answer := <-answers
		switch failure = cmp.Or(failure, answer.err); {
		case answer.err != nil && inTheWay[answer.site]:
			return answer, answer.err
		case answer.err != nil:
			continue
		case inTheWay[answer.site]:
			awaited--
		}
		if !own.allow(shared) && answer.cell(received).Timestamp > latest.cell(received).Timestamp {
			latest = answer
		}
	}
	switch {
	case latest.allow(shared):
	case failure != nil:
		return latest, failure
	case latest.cell(received).Version == 0 && t.Site != t.Directory: // a row that has never moved is the directory's
		latest = t.visit(ctx, t.Directory, nil, true)
	}
	return latest, latest.err
}

func (t *transfer) install(ctx context.Context, latest copyAt) error {
	now := table.At(t.number)
	m := table.Mutation{
		Table: sites.Rights, Key: t.key, If: []table.Condition{{Name: t.column(fence), Value: encodeNumber(t.number)}},
		Puts: []table.Put{
			{Name: t.column(received), Timestamp: now},
			{Name: t.column(mayRead), Value: granted, Timestamp: now},
			{Name: t.column(holder), Value: latest.cell(holder).Value},
		},
	}
	if latest.site == t.Site && latest.allow(shared) { // an earlier transfer may have made it stale since
		m.If = append(m.If, table.Condition{Name: t.column(mayRead), Value: granted})
	}
	if t.mode == modified {
		m.Puts = append(m.Puts, table.Put{Name: t.column(mayWrite), Value: granted, Timestamp: now})
	}
	reply, err := t.Access(ctx, t.Site, native.RowAccess{Key: t.key, Mutations: []table.Mutation{m, {Table: t.table, Key: t.key}}, Image: latest.image})
	if reply.Rejected {
		return errOvertaken
	}
	return err
}

// withdrawClaims spares later transfers the sites that this one has cleared. It changes each
// claim as of its own timestamp, so a newer one stays.
func (t *transfer) withdrawClaims() {
	m := table.Mutation{Table: sites.Claims, Key: t.key}
	for _, c := range t.claims {
		if c.number >= t.number || c.mode == shared && t.mode == shared {
			continue
		}
		if m.Deletes = append(m.Deletes, table.Delete{Name: t.claimColumn(c.site, c.mode), Timestamp: table.At(c.number)}); t.mode == shared {
			m.Puts = append(m.Puts, table.Put{Name: t.claimColumn(c.site, shared), Timestamp: table.At(c.number + 1)})
		}
	}
	if m.Deletes != nil {
		t.Later(t.Directory, m)
	}
}
