package lsm

import (
	"context"
	"fmt"
	"testing"

	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

func digestsOf(t tester, p *Pinned) string {
	t.Helper()
	digests, err := p.Digests(context.Background(), func([]byte) bool { return true }, ring.Range{}.Contains)
	check(t, err)
	check(t, p.Close())
	return fmt.Sprint(digests)
}

func (f *fixture) digests() string {
	f.t.Helper()
	pinned, err := f.Pin()
	check(f.t, err)
	return digestsOf(f.t, pinned)
}

func TestEveryKindOfChangeShowsInTheDigests(t *testing.T) {
	for _, policy := range []foldPolicy{neverFold, alwaysSpill} {
		f := newFixture(t)
		f.setPolicy(policy)
		deleting := func(d table.Delete) table.Mutation {
			return table.Mutation{Key: []byte("row"), Deletes: []table.Delete{d}}
		}
		for i, m := range []table.Mutation{
			deleting(table.Delete{}), deleting(table.Delete{Name: []byte("x")}), deleting(table.Delete{Range: table.Range{Low: []byte("m"), High: []byte("n")}}),
			put("row", "b", "1"), put("row", "b", "1"), put("other", "a", "1"),
		} {
			before := f.digests()
			pinned, err := f.Pin()
			check(t, err)
			f.writeTo(indexed, m)
			f.compact()
			wantEqual(t, "what was pinned before the write", digestsOf(t, pinned), before)
			if f.digests() == before {
				t.Errorf("write %d does not show", i)
			}
		}
	}
}
