// Package appendlog keeps append-only logs that every site can add to on its own.
//
// A log is one row at each site. A site numbers its own entries, and announces how many it has.
// The sequencer's row puts runs of them in one order, and has no entries. Each site copies the runs
// in that order, each along with its entries, so its settled entries are a prefix of everyone's.
package appendlog

import (
	"encoding/binary"
	"encoding/json"
	"slices"

	"github.com/acazoo/acazoo/internal/sites"
	"github.com/acazoo/acazoo/table"
)

// Limits of a log.
const (
	MaxValueBytes = 1 << 20
	maxIDBytes    = 256
	// idLife is for how many seconds the id of an append is remembered.
	idLife = 7 * 24 * 60 * 60
	// pageColumns and pageBytes bound what is read or copied at once.
	pageColumns = 2048
	pageBytes   = 4 << 20
)

// The columns of a log's row. Numbers have 8 bytes, so that they sort.
var (
	// countColumn holds how many entries this site has added.
	countColumn = []byte("count")
	// headColumn holds a head, as JSON.
	headColumn = []byte("head")
	runPrefix  = []byte("run/")
)

func number(n uint64) []byte { return binary.BigEndian.AppendUint64(nil, n) }

func parseNumber(b []byte) uint64 {
	if len(b) < 8 {
		return 0
	}
	return binary.BigEndian.Uint64(b[len(b)-8:])
}

func entryColumn(site string, n uint64) []byte {
	return append([]byte("entry/"+site+"/"), number(n)...)
}

func idColumn(id string) []byte { return []byte("id/" + id) }

// run gives the positions after the last run's, up to end, to a site's entries up to last.
type run struct {
	site      string
	last, end uint64
}

func runColumn(end uint64) []byte { return slices.Concat(runPrefix, number(end)) }

func (r run) put() table.Put {
	return table.Put{Name: runColumn(r.end), Value: append([]byte(r.site), number(r.last)...)}
}

// numberAt returns that of the entry which has a position.
func (r run) numberAt(position uint64) uint64 { return r.last - (r.end - position) }

// head is how many entries of each site have a position.
type head struct {
	counts map[string]uint64
	// stored is the cell that it was read from.
	stored table.Cell
}

func parseHead(cells []table.Cell) (h head, err error) {
	if h.counts, h.stored = map[string]uint64{}, sites.Cell(cells, headColumn); h.stored.Version != 0 {
		err = json.Unmarshal(h.stored.Value, &h.counts)
	}
	return h, err
}

func (h head) total() (total uint64) {
	for _, count := range h.counts {
		total += count
	}
	return total
}

// replacement returns a write of the counts that holds only if the stored head is as it was read.
func (h head) replacement(name table.Name, log []byte, puts ...table.Put) table.Mutation {
	encoded, _ := json.Marshal(h.counts) // it has nothing that could fail
	return table.Mutation{
		Table: name, Key: log, Puts: append(puts, table.Put{Name: headColumn, Value: encoded}),
		If: []table.Condition{{Name: headColumn, Value: h.stored.Value}},
	}
}
