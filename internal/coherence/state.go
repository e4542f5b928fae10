// Package coherence keeps rows linearizable across sites, by moving each to where it is used.
//
// A site's rights to a row lie beside it, under the same key, so that one entry of the log checks
// them and writes. The directory has a claim for each site that may have any. Whoever misses
// drives the transfer, and no other party keeps a transfer's state: see transfer.go.
package coherence

import (
	"encoding/binary"
	"strings"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/sites"
	"github.com/acazoo/acazoo/table"
)

// mode is what a site may do with a row. Without either, its copy is Invalid.
type mode string

const (
	shared   mode = "S"
	modified mode = "M"
)

// rowID is a row of a table.
type rowID struct {
	table table.Name
	key   []byte
}

// column names one of the row's in the sites' own tables.
func (r rowID) column(parts ...string) []byte {
	return []byte(r.table.Keyspace + "." + r.table.Table + ":" + strings.Join(parts, ":"))
}

// The columns of a row's rights. All but holder have the number of a transfer as their timestamp,
// so one that comes late can neither grant nor revoke what a later one has.
const (
	mayRead  = "read"
	mayWrite = "write"
	// fence holds the number of the last transfer to have come here. No earlier one can end here.
	fence = "fence"
	// fetching holds that of the site's own last one, unless that has failed. It is only a hint.
	fetching = "fetching"
	// received holds that of the last one that did end here. The highest among all sites marks the latest copy.
	received = "received"
	// holder names the last Hold. It travels with the row.
	holder = "holder"
)

var granted = []byte{1}

// rights are those of one site, as it has read them.
type rights struct {
	rowID
	cells []table.Cell
}

func (r rowID) readRights(columns ...string) native.RowRead {
	if columns == nil {
		columns = []string{mayRead, mayWrite, fence, fetching, received, holder}
	}
	read := native.RowRead{Table: sites.Rights}
	for _, column := range columns {
		read.Slice.Names = append(read.Slice.Names, r.column(column))
	}
	return read
}

func (r rights) cell(column string) table.Cell { return sites.Cell(r.cells, r.column(column)) }

func (r rights) allow(m mode) bool {
	return r.cell(map[mode]string{shared: mayRead, modified: mayWrite}[m]).Version != 0
}

func encodeNumber(n int64) []byte { return binary.BigEndian.AppendUint64(nil, uint64(n)) }

// claim says that a site may have a row in a mode, by the transfer with a number.
type claim struct {
	site   string
	mode   mode
	number int64
}

func (r rowID) claimColumn(site string, m mode) []byte { return r.column(site, string(m)) }

func (r rowID) parseClaims(cells []table.Cell) (claims []claim) {
	for _, cell := range cells {
		site, m, _ := strings.Cut(string(cell.Name[len(r.column()):]), ":")
		claims = append(claims, claim{site, mode(m), cell.Timestamp})
	}
	return claims
}
