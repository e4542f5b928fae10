package model

import (
	"cmp"
	"encoding/hex"
	"math"
	"slices"
	"strconv"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/ring"
)

// tokenRing orders keys by their tokens, in the text form that clients see.
// It takes nothing from the partitioner but the hash.
type tokenRing struct{ partitioner ring.Partitioner }

func (r tokenRing) token(key []byte) string {
	switch {
	case r.partitioner == ring.Ordered:
		return hex.EncodeToString(key)
	case len(key) == 0:
		return strconv.Itoa(math.MinInt64)
	}
	return r.partitioner.FormatToken(r.partitioner.Token(key))
}

func (r tokenRing) minimum() string { return r.token(nil) }

func (r tokenRing) compare(a, b string) int {
	if r.partitioner == ring.Ordered {
		return cmp.Compare(a, b)
	}
	x, _ := strconv.ParseInt(a, 10, 64)
	y, _ := strconv.ParseInt(b, 10, 64)
	return cmp.Compare(x, y)
}

// split returns the keys whose tokens are at most token, and the rest, in order.
func (r tokenRing) split(keys [][]byte, token string) (upTo, above [][]byte) {
	byToken := func(a, b []byte) int { return r.compare(r.token(a), r.token(b)) }
	for _, key := range slices.SortedFunc(slices.Values(keys), byToken) {
		if r.compare(r.token(key), token) <= 0 {
			upTo = append(upTo, key)
		} else {
			above = append(above, key)
		}
	}
	return upTo, above
}

// between returns the keys that one meets on the way round from start, which
// is left out, to end.
func (r tokenRing) between(keys [][]byte, start, end string) [][]byte {
	_, afterStart := r.split(keys, start)
	if r.compare(start, end) < 0 {
		inside, _ := r.split(afterStart, end)
		return inside
	}
	upToEnd, _ := r.split(keys, end)
	return append(afterStart, upToEnd...)
}

// inRange returns the keys that a scan visits, in order.
func (r tokenRing) inRange(keys [][]byte, span *cassandra.KeyRange) ([][]byte, error) {
	if span.StartToken != nil {
		return r.between(keys, *span.StartToken, *span.EndToken), nil
	}
	start, end := r.token(span.StartKey), r.token(span.EndKey)
	if span.EndToken != nil {
		end = *span.EndToken
	}
	if end != r.minimum() && r.compare(start, end) > 0 {
		return nil, errInvalid
	}
	return slices.DeleteFunc(r.between(keys, r.minimum(), end), func(key []byte) bool {
		return r.compare(r.token(key), start) < 0
	}), nil
}
