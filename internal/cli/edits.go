package cli

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/acazoo/acazoo/internal/visible"
	"github.com/acazoo/acazoo/table"
)

// printedEdit is a line of JSON. A field of bytes that are no text also comes in hex.
type printedEdit struct {
	Entry   string          `json:"entry,omitempty"`
	Table   string          `json:"table"`
	Key     string          `json:"key"`
	KeyHex  string          `json:"key_hex,omitempty"`
	Stamp   table.Stamp     `json:"stamp"`
	Puts    []printedChange `json:"puts,omitempty"`
	Deletes []printedChange `json:"deletes,omitempty"`
}

type printedChange struct {
	Super     string  `json:"super,omitempty"`
	SuperHex  string  `json:"super_hex,omitempty"`
	Name      string  `json:"name,omitempty"`
	NameHex   string  `json:"name_hex,omitempty"`
	Low       string  `json:"low,omitempty"`
	High      string  `json:"high,omitempty"`
	Value     *string `json:"value,omitempty"`
	ValueHex  string  `json:"value_hex,omitempty"`
	Timestamp int64   `json:"timestamp"`
	TTL       int32   `json:"ttl,omitempty"`
}

// asText shows a value by its type, and plain bytes as themselves if they are UTF-8.
func asText(t table.Type, value []byte) (text, hexDigits string) {
	switch name := shortType(t); {
	case name != "BytesType" && name != "UTF8Type" && name != "AsciiType":
		return t.Format(value), ""
	case utf8.Valid(value):
		return string(value), ""
	}
	return t.Format(value), hex.EncodeToString(value)
}

// describeColumn names a column, or in a super table without a super column, one of those.
func describeColumn(def *table.Def, super, name []byte, span table.Range) (c printedChange) {
	names := def.Comparator
	if len(super) > 0 {
		c.Super, c.SuperHex = asText(def.Comparator, super)
		names = def.Subcomparator
	}
	c.Name, c.NameHex = asText(names, name)
	c.Low, c.High = names.Format(span.Low), names.Format(span.High)
	return c
}

func describeEdit(def *table.Def, edit table.Edit) printedEdit {
	e := printedEdit{Table: def.Name.String(), Stamp: edit.Stamp}
	e.Key, e.KeyHex = asText(def.KeyType, edit.Key)
	for _, cell := range edit.Cells {
		c := describeColumn(def, cell.Super, cell.Name, table.Range{})
		c.Value, c.Timestamp, c.TTL = new(string), cell.Timestamp, cell.TTL
		*c.Value, c.ValueHex = asText(def.ValueTypeOf(cell.Name), cell.Value)
		e.Puts = append(e.Puts, c)
	}
	for _, d := range edit.Deletes {
		c := describeColumn(def, d.Super, d.Name, d.Range)
		c.Timestamp, _ = d.Timestamp.Value()
		e.Deletes = append(e.Deletes, c)
	}
	return e
}

func showStamp(stamp table.Stamp) string {
	return time.UnixMicro(int64(stamp)).UTC().Format("2006-01-02T15:04:05.000000Z")
}

// print gives an edit one line of JSON, or one line of text for each of its parts.
func (e printedEdit) print(out io.Writer, asJSON bool) (err error) {
	if asJSON {
		return printJSON(out, e)
	}
	for _, c := range slices.Concat(e.Deletes, e.Puts) {
		what := visible.Escape(c.Name)
		if c.Low+c.High != "" {
			what = visible.Escape(c.Low) + " to " + visible.Escape(c.High)
		}
		if c.Super != "" {
			what = strings.TrimSuffix(visible.Escape(c.Super)+" / "+what, " / ")
		}
		if c.Value == nil {
			what = "delete " + cmp.Or(what, "the row")
		} else if what = "put " + what + "=" + visible.Escape(*c.Value); c.TTL != 0 {
			what += fmt.Sprint(" for ", time.Duration(c.TTL)*time.Second)
		}
		_, err = fmt.Fprintln(out, strings.TrimSpace(strings.Join([]string{e.Entry, showStamp(e.Stamp), e.Table, visible.Escape(e.Key), what}, "  ")))
	}
	return err
}
