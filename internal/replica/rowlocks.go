package replica

import (
	"iter"
	"math/bits"
	"sync"

	"github.com/cespare/xxhash/v2"

	"github.com/acazoo/acazoo/table"
)

const stripes = 256

// rowSet stands for some rows, as the stripes that their keys hash to.
type rowSet [stripes / 64]uint64

func rowsOf(mutations []table.Mutation) (set rowSet) {
	for i := range mutations {
		stripe := xxhash.Sum64(mutations[i].Key) % stripes
		set[stripe/64] |= 1 << (stripe % 64)
	}
	return set
}

func (s rowSet) meets(other rowSet) bool {
	for i := range s {
		if s[i]&other[i] != 0 {
			return true
		}
	}
	return false
}

// ascending yields the stripes in the order in which they are locked.
func (s rowSet) ascending() iter.Seq[int] {
	return func(yield func(int) bool) {
		for i, word := range s {
			for ; word != 0; word &= word - 1 {
				if !yield(64*i + bits.TrailingZeros64(word)) {
					return
				}
			}
		}
	}
}

// rowLocks keep a row's writes from being proposed while the leader reads it to
// decide one. They are held until the proposal, never until the commit, and are
// taken before Replica.mu.
type rowLocks [stripes]sync.Mutex

func (l *rowLocks) lock(rows rowSet) {
	for stripe := range rows.ascending() {
		l[stripe].Lock()
	}
}

func (l *rowLocks) unlock(rows rowSet) {
	for stripe := range rows.ascending() {
		l[stripe].Unlock()
	}
}
