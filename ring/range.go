// Package ring places row keys on the ring: it has the tokens that order rows,
// the partitioners that compute them, and ranges of them. It does no I/O.
package ring

// Token is a position on the ring. Tokens sort as bytes, and "" is the minimum.
//
// A hash partitioner's token is its signed 64-bit hash, big-endian with the
// sign bit flipped. The ordered partitioner's token is the key itself.
type Token string

// Range is the tokens above Start, up to and including End. It never wraps.
// An empty bound is open, so the zero Range is the whole ring.
type Range struct {
	Start Token
	End   Token
}

// Contains reports whether t lies in the range. The minimum token lies in the
// ranges that start at it, so ranges that tile the ring leave no token out.
func (r Range) Contains(t Token) bool {
	return (r.Start == "" || t > r.Start) && (r.End == "" || t <= r.End)
}
