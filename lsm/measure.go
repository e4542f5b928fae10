package lsm

import (
	"bytes"
	"math/big"
	"slices"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

const (
	// maxCutBytes bounds the tokens that Cut returns.
	maxCutBytes = 256
	// Below countedBytes, blocks are too coarse a measure, so Cut counts rows.
	countedBytes = 256 << 10
)

// Size estimates the bytes that the rows of a span of some tables take in files.
func (s *Store) Size(defs []*table.Def, span ring.Range) (size int64, err error) {
	err = s.use(func(g *generation) error {
		for _, def := range defs {
			for _, bounds := range slices.DeleteFunc(keys.Reach(s.partitioner, def.ID, span), keys.Bounds.Empty) {
				part, err := g.db.EstimateDiskUsage(bounds.Lower, bounds.Upper)
				if size += int64(part); err != nil {
					return err
				}
			}
		}
		return nil
	})
	return size, err
}

// Cut returns a token within a span, up to which lies about a share of its Size. If
// it finds none, it returns the span's end.
func (s *Store) Cut(defs []*table.Def, span ring.Range, share float64) (ring.Token, error) {
	total, err := s.Size(defs, span)
	if err != nil {
		return "", err
	}
	cut := s.bisect
	if total < countedBytes {
		cut = s.countOff
	}
	token, err := cut(defs, span, share, total)
	if token = token[:min(len(token), maxCutBytes)]; token <= span.Start || !span.Contains(token) {
		token = span.End
	}
	return token, err
}

// bisect takes tokens for fractions, and makes them only as long as it has to.
func (s *Store) bisect(defs []*table.Def, span ring.Range, share float64, total int64) (ring.Token, error) {
	width := maxCutBytes
	if s.partitioner.Hashed() {
		width = keys.TokenSize
	}
	number := func(t ring.Token) *big.Int {
		padded := make([]byte, width)
		copy(padded, t)
		return new(big.Int).SetBytes(padded)
	}
	token := func(n *big.Int) ring.Token {
		if s.partitioner.Hashed() {
			return ring.Token(n.FillBytes(make([]byte, width)))
		}
		return ring.Token(bytes.TrimRight(n.FillBytes(make([]byte, width)), "\x00"))
	}
	low, high, wanted := number(span.Start), number(span.End), int64(share*float64(total))
	if span.End == "" {
		high.SetBytes(bytes.Repeat([]byte{0xff}, width))
	}
	for {
		middle := new(big.Int).Add(low, high)
		if middle.Rsh(middle, 1).Cmp(low) <= 0 {
			return token(high), nil
		}
		size, err := s.Size(defs, ring.Range{Start: span.Start, End: token(middle)})
		switch {
		case err != nil || max(size-wanted, wanted-size) <= wanted/32:
			return token(middle), err
		case size < wanted:
			low = middle
		default:
			high = middle
		}
	}
}

func (s *Store) countOff(defs []*table.Def, span ring.Range, share float64, _ int64) (ring.Token, error) {
	// What is not in files yet counts for nothing in Size, and may be much.
	const maxRows = 100_000
	var tokens []ring.Token
	for _, def := range defs {
		lower, upper := keys.Rows(s.partitioner, def.ID, span, nil)
		err := s.eachRow(&Query{Def: def}, lower, upper, func(r *reader) (bool, error) {
			token, err := keys.Token(s.partitioner, r.head)
			tokens = append(tokens, token)
			return len(tokens) < maxRows, err
		})
		if err != nil {
			return "", err
		}
	}
	if slices.Sort(tokens); len(tokens) == 0 {
		return span.End, nil
	}
	return tokens[max(int(share*float64(len(tokens)))-1, 0)], nil
}
