package exchange

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/acazoo/acazoo/internal/load"
	"github.com/acazoo/acazoo/table"
)

type jsonRow struct {
	Key     scalar      `json:"key"`
	Columns jsonColumns `json:"columns"`
}

type jsonCell struct {
	Super     scalar    `json:"super,omitempty"`
	Name      scalar    `json:"name"`
	Value     *scalar   `json:"value"`
	Timestamp *int64    `json:"timestamp,omitempty"`
	Expires   time.Time `json:"expires,omitzero"`
	// TTL counts from Version, as `acazoo scan` prints them, or without one from now.
	TTL     int32       `json:"ttl,omitempty"`
	Version table.Stamp `json:"version,omitempty"`
}

// scalar is a string, or a number or a truth value as it is written.
type scalar string

func (s *scalar) UnmarshalJSON(data []byte) error {
	if data[0] == '"' {
		return json.Unmarshal(data, (*string)(s))
	}
	if *s = scalar(data); strings.ContainsRune("[{n", rune(data[0])) {
		return fmt.Errorf("%.40s is no string or number", data)
	}
	return nil
}

// jsonColumns is a list of cells, or an object of names and values.
type jsonColumns []jsonCell

func (c *jsonColumns) UnmarshalJSON(data []byte) error {
	if data[0] != '{' {
		return decodeStrictly(data, (*[]jsonCell)(c))
	}
	var values map[scalar]*scalar
	err := json.Unmarshal(data, &values)
	for name, value := range values {
		if value != nil { // null is no column
			*c = append(*c, jsonCell{Name: name, Value: value})
		}
	}
	return err
}

func decodeStrictly(data []byte, into any) error {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(into); err != nil || len(bytes.TrimSpace(data[decoder.InputOffset():])) == 0 {
		return err
	}
	return errors.New("more follows the object")
}

// JSONLines is a Source.
type JSONLines struct {
	def   *table.Def
	lines *bufio.Scanner
	line  int
	// anew has it ignore the file's timestamps.
	anew bool
}

// NewJSONLines reads text from textfile.NewReader.
func NewJSONLines(text io.Reader, def *table.Def, newTimestamps bool) *JSONLines {
	j := &JSONLines{def: def, lines: bufio.NewScanner(text), anew: newTimestamps}
	j.lines.Buffer(nil, maxLineBytes)
	return j
}

// Next implements Source.
func (j *JSONLines) Next() (m table.Mutation, line int, err error) {
	for j.line++; j.lines.Scan(); j.line++ {
		var row jsonRow
		switch text := bytes.TrimSpace(bytes.TrimPrefix(j.lines.Bytes(), []byte("\ufeff"))); {
		case len(text) == 0:
			continue
		case !utf8.Valid(text):
			return m, j.line, errNotUTF8
		default:
			if err := decodeStrictly(text, &row); err != nil || row.Columns == nil && !bytes.Contains(text, []byte(`"columns"`)) {
				return m, j.line, fmt.Errorf(`each line must be one object like {"key": "ada", "columns": {"born": 1815}}: %w`, cmp.Or(err, errors.New("it has no columns")))
			}
		}
		m, err = j.mutation(row)
		return m, j.line, err
	}
	if errors.Is(j.lines.Err(), bufio.ErrTooLong) {
		return m, j.line, errLongLine
	}
	return m, j.line, cmp.Or(j.lines.Err(), io.EOF)
}

func (j *JSONLines) mutation(row jsonRow) (m table.Mutation, err error) {
	read := func(what string, t table.Type, text scalar) []byte {
		value, failure := parse(what, t, string(text))
		err = cmp.Or(err, failure)
		return value
	}
	m.Key = read("key", j.def.KeyType, row.Key)
	seen := map[[2]string]bool{}
	for _, c := range row.Columns {
		put := table.Put{Super: read("super column", j.def.Comparator, c.Super), Name: read("column", nameType(j.def), c.Name), TTL: c.TTL}
		switch name := [2]string{string(put.Super), string(put.Name)}; {
		case err != nil:
			return m, err
		case c.Value == nil:
			return m, fmt.Errorf("column %.64q has no value: give it one, or leave it out", c.Name)
		case seen[name]:
			return m, fmt.Errorf("it has column %.64q twice: keep one", c.Name)
		default:
			seen[name] = true
		}
		if put.Value = read(fmt.Sprintf("column %.64q", c.Name), j.def.ValueTypeOf(put.Name), *c.Value); c.Timestamp != nil {
			put.Timestamp, put.TTL = table.At(*c.Timestamp), cmp.Or(c.TTL, table.NoExpiry)
		}
		if j.anew {
			put.Timestamp = table.Timestamp{}
		}
		if c.TTL > 0 && c.Version != 0 {
			c.Expires = load.Expiry(table.Cell{TTL: c.TTL, Version: c.Version})
		}
		live := true
		if !c.Expires.IsZero() {
			put.TTL, live = load.SecondsUntil(c.Expires, time.Now())
		}
		if live {
			addCell(&m, j.def, put)
		}
	}
	return m, err
}

func nameType(def *table.Def) table.Type {
	if def.Super {
		return def.Subcomparator
	}
	return def.Comparator
}

// JSONLine returns a row, or part of one, in the form that JSONLines reads.
func JSONLine(def *table.Def, row table.Row) any {
	line := jsonRow{Key: scalar(format(def.KeyType, row.Key))}
	for _, c := range row.Cells {
		cell := jsonCell{
			Super: scalar(format(def.Comparator, c.Super)), Name: scalar(format(nameType(def), c.Name)),
			Value: new(scalar(format(def.ValueTypeOf(c.Name), c.Value))), Timestamp: &c.Timestamp,
		}
		if c.TTL != 0 {
			cell.Expires = load.Expiry(c).UTC()
		}
		line.Columns = append(line.Columns, cell)
	}
	return line
}
