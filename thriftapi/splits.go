package thriftapi

import (
	"context"
	"encoding/binary"
	"iter"
	"math"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

const (
	// maxSplits bounds a reply. Splits grow past the size asked for to stay within it.
	maxSplits = 1024
	// sampleRows gives the number of rows in a hashed range to within about 3%.
	sampleRows = 1024
)

// split is a part of a range, which starts where the one before it ends.
type split struct {
	end  ring.Token
	rows int64
}

func (h *handler) DescribeSplits(ctx context.Context, tableName, start, end string, keysPerSplit int32) ([]string, error) {
	splits, err := h.DescribeSplitsEx(ctx, tableName, start, end, keysPerSplit)
	if err != nil {
		return nil, err
	}
	tokens := []string{splits[0].StartToken}
	for _, s := range splits {
		tokens = append(tokens, s.EndToken)
	}
	return tokens, nil
}

func (h *handler) DescribeSplitsEx(ctx context.Context, tableName, start, end string, keysPerSplit int32) ([]*cassandra.CfSplit, error) {
	if keysPerSplit <= 0 {
		return nil, metadataException(table.Invalidf("keys_per_split %d is not positive", keysPerSplit))
	}
	def, err := h.table(ctx, tableName)
	if err != nil {
		return nil, metadataException(err)
	}
	r, err := h.parseTokenRange(ctx, start, end)
	if err != nil {
		return nil, metadataException(err)
	}
	var splits []split
	if keysOnly := (Query{Table: def.Name, Slice: noColumns()}); r.partitioner.Hashed() {
		splits, err = splitEvenly(r, h.rows(ctx, keysOnly, r, sampleRows), int64(keysPerSplit))
	} else {
		splits, err = splitAtKeys(r, h.rows(ctx, keysOnly, r, 0), int64(keysPerSplit))
	}
	if err != nil {
		return nil, metadataException(err)
	}
	described, reached := make([]*cassandra.CfSplit, len(splits)), r.partitioner.FormatToken(r.start)
	for i, s := range splits {
		described[i] = &cassandra.CfSplit{StartToken: reached, EndToken: r.partitioner.FormatToken(s.end), RowCount: s.rows}
		reached = described[i].EndToken
	}
	return described, nil
}

// splitEvenly cuts a range of hashes into equal parts. Hashes are uniform, so
// the share of the range that its first rows take tells how many it has.
func splitEvenly(r rowRange, sample iter.Seq2[table.Row, error], rowsPerSplit int64) ([]split, error) {
	var rows int64
	var last []byte
	for row, err := range sample {
		if err != nil {
			return nil, err
		}
		rows, last = rows+1, row.Key
	}
	width := distance(r.start, r.end)
	if rows == sampleRows {
		share := float64(distance(r.start, r.partitioner.Token(last))) / float64(width)
		rows = int64(min(sampleRows/share, 1<<62))
	}
	// A split of no width would stand for the whole ring.
	count := min(uint64(max(rows/rowsPerSplit, 1)), maxSplits, width)
	splits := make([]split, count)
	for i := range splits {
		end := position(r.start) + width/count*uint64(i+1)
		splits[i] = split{ring.Token(binary.BigEndian.AppendUint64(nil, end)), (rows + int64(i)) / int64(count)}
	}
	splits[count-1].end = r.end
	return splits, nil
}

// position returns the token of a hash as a number, from zero for the minimum.
func position(token ring.Token) uint64 {
	var padded [8]byte
	copy(padded[:], token)
	return binary.BigEndian.Uint64(padded[:])
}

// distance goes forwards round the ring, and all the way if the tokens are equal.
func distance(from, to ring.Token) uint64 {
	if from == to {
		return math.MaxUint64
	}
	return position(to) - position(from)
}

// splitAtKeys cuts a range of ordered keys, which may bunch up anywhere, by
// counting all its rows. Only a further row closes a split, so none is empty.
func splitAtKeys(r rowRange, rows iter.Seq2[table.Row, error], rowsPerSplit int64) ([]split, error) {
	splits := []split{{}}
	for row, err := range rows {
		if err != nil {
			return nil, err
		}
		if splits[len(splits)-1].rows == rowsPerSplit {
			if len(splits) == maxSplits {
				splits, rowsPerSplit = joinPairs(splits), 2*rowsPerSplit
			}
			splits = append(splits, split{})
		}
		open := &splits[len(splits)-1]
		open.end, open.rows = r.partitioner.Token(row.Key), open.rows+1
	}
	splits[len(splits)-1].end = r.end
	return splits, nil
}

// joinPairs halves an even number of splits, in place.
func joinPairs(splits []split) []split {
	joined := splits[:len(splits)/2]
	for i := range joined {
		joined[i] = split{splits[2*i+1].end, splits[2*i].rows + splits[2*i+1].rows}
	}
	return joined
}
