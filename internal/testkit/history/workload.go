package history

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/acazoo/acazoo/table"
)

// The tables and the column that calls go to.
var (
	Rows     = table.Name{Keyspace: "app", Table: "rows"}
	Counters = table.Name{Keyspace: "app", Table: "counters"}
	Column   = []byte("c")
)

// Cells is a few cells of each sort, whose keys start with it.
type Cells string

// Timestamps of a client's choosing do not mix with commit stamps, nor counters with either.
var sorts = []struct {
	name  string
	kinds []Kind
}{{"register", []Kind{Read, Put, Swap, Swap}}, {"latest", []Kind{Read, PutAt}}, {"counter", []Kind{Read, Add}}}

const cellsOfASort = 3

// Draw returns a random call. seen holds the values that the caller last saw.
func (c Cells) Draw(random *rand.Rand, serial int64, seen map[string]int64) Call {
	sort := sorts[random.IntN(len(sorts))]
	key := fmt.Sprint(c, sort.name, random.IntN(cellsOfASort))
	return Call{Key: key, Kind: sort.kinds[random.IntN(len(sort.kinds))], Value: serial, Expected: seen[key]}
}

// Reads returns a read of each cell.
func (c Cells) Reads() (calls []Call) {
	for _, sort := range sorts {
		for i := range cellsOfASort {
			calls = append(calls, Call{Key: fmt.Sprint(c, sort.name, i)})
		}
	}
	return calls
}

// Table returns where the call's cell is.
func (c Call) Table() table.Name {
	if strings.Contains(c.Key, "counter") {
		return Counters
	}
	return Rows
}

// Encode returns a number as a cell holds it, counter or not.
func Encode(value int64) []byte { return binary.BigEndian.AppendUint64(nil, uint64(value)) }

// Decode is the inverse of Encode.
func Decode(value []byte) int64 { return int64(binary.BigEndian.Uint64(value)) }

// Mutation returns a call other than a Read as the native API takes it.
func (c Call) Mutation() table.Mutation {
	m := table.Mutation{Table: c.Table(), Key: []byte(c.Key), Puts: []table.Put{{Name: Column, Value: Encode(c.Value)}}}
	switch {
	case c.Kind == Add:
		m.Puts, m.Adds = nil, []table.Add{{Name: Column, Delta: c.Value}}
	case c.Kind == PutAt:
		m.Puts[0].Timestamp = table.At(c.Value)
	case c.Kind == Swap && c.Expected == 0:
		m.If = []table.Condition{{Name: Column}}
	case c.Kind == Swap:
		m.If = []table.Condition{{Name: Column, Value: Encode(c.Expected)}}
	}
	return m
}
