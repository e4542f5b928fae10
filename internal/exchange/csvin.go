package exchange

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/acazoo/acazoo/internal/textfile"
	"github.com/acazoo/acazoo/table"
)

// CSVOptions settle what a file leaves open. The zero value finds out what it can.
type CSVOptions struct {
	Delimiter rune
	// Key names the field with the row keys. The default is the first.
	Key string
	// Skip is a number of lines to pass over first.
	Skip uint
}

// CSV is a Source with a header of column names, and then a record for each row.
type CSV struct {
	// HeaderLine is where the header was found.
	HeaderLine int

	def     *table.Def
	records *csv.Reader
	limit   io.LimitedReader
	skipped int
	header  []string
	names   [][]byte
	key     int
	// padded says that the file has spaces around its fields.
	padded bool
}

// NewCSV reads up to the header of text from textfile.NewReader.
func NewCSV(text *bufio.Reader, def *table.Def, o CSVOptions) (c *CSV, err error) {
	if def.Super {
		return nil, errSuperCSV
	}
	c = &CSV{def: def, limit: io.LimitedReader{R: text}}
	for ; c.skipped < int(o.Skip) && !errors.Is(err, io.EOF); c.skipped++ {
		for _, err = text.ReadSlice('\n'); errors.Is(err, bufio.ErrBufferFull); {
			_, err = text.ReadSlice('\n')
		}
	}
	sample := textfile.Sample(text)
	if string(bytes.TrimSpace(sample)) == "key" { // the export of an empty table
		c.records = newRecordReader(strings.NewReader(""), ',')
		return c, nil
	}
	if o.Delimiter == 0 {
		if o.Delimiter, err = findDelimiter(sample); err != nil {
			return nil, err
		}
	}
	if declared := declaredDelimiter.Find(sample); declared != nil {
		_, _ = text.Discard(len(declared)) // it has been peeked
		c.skipped++
	}
	c.records = newRecordReader(&c.limit, o.Delimiter)
	c.padded = o.Delimiter != '\t' && isPadded(sample, o.Delimiter)
	c.records.TrimLeadingSpace = c.padded
	for err = nil; err == nil && isAboveHeader(c.header); {
		c.header, c.HeaderLine, err = c.read()
	}
	if errors.Is(err, io.EOF) {
		return nil, errors.New("it has no header, which names the key and at least one column")
	} else if err = cmp.Or(err, c.readHeader(o.Key)); err != nil {
		return nil, fmt.Errorf("line %d: %w", c.HeaderLine, err)
	}
	return c, nil
}

var errSuperCSV = errors.New("CSV has no place for super columns: use JSON Lines")

// isPadded goes by the header, as a space in a value may be meant.
func isPadded(sample []byte, delimiter rune) bool {
	r := newRecordReader(bytes.NewReader(sample), delimiter)
	r.LazyQuotes = true
	record, err := r.Read()
	for err == nil && isAboveHeader(record) {
		record, err = r.Read()
	}
	return err == nil && !slices.ContainsFunc(record[1:], func(field string) bool { return field != "" && field[0] != ' ' })
}

func (c *CSV) read() (record []string, line int, err error) {
	c.limit.N = maxLineBytes
	if record, err = c.records.Read(); len(record) > 0 {
		line, _ = c.records.FieldPos(0)
	}
	if e, ok := errors.AsType[*csv.ParseError](err); ok {
		line, err = e.StartLine, fmt.Errorf("%w: put the whole field in quotes, and double those within it", e.Err)
	}
	for i, field := range record {
		if !utf8.ValidString(field) {
			err = errNotUTF8
		}
		if c.padded {
			field = strings.TrimSpace(field)
		}
		record[i] = undoDefuse(field)
	}
	if c.limit.N == 0 {
		err = errLongLine
	}
	return record, c.skipped + line, err
}

func (c *CSV) readHeader(key string) (err error) {
	for i, field := range c.header {
		c.header[i] = strings.TrimSpace(field)
	}
	if c.key = slices.IndexFunc(c.header, func(field string) bool { return field != "" && (key == "" || strings.EqualFold(field, key)) }); c.key < 0 {
		return fmt.Errorf("the header has no field %q; %s", key, textfile.Suggest(key, c.header))
	}
	if named := slices.IndexFunc(c.header, func(field string) bool { return strings.EqualFold(field, "key") }); key == "" && named > c.key {
		return fmt.Errorf("the keys may be in the first field, or in %q: say which with --key-field", c.header[named])
	}
	c.names = make([][]byte, len(c.header))
	seen := map[string]bool{}
	for i, field := range c.header {
		if field == "" || i == c.key {
			continue
		}
		if c.names[i], err = parse("column", c.def.Comparator, field); err != nil {
			return err
		} else if seen[string(c.names[i])] {
			return fmt.Errorf("the header has %.64q twice: rename one", field)
		}
		seen[string(c.names[i])] = true
	}
	return nil
}

// Next implements Source.
func (c *CSV) Next() (m table.Mutation, line int, err error) {
	var record []string
	for err == nil && filled(record) == 0 {
		record, line, err = c.read()
	}
	if err != nil {
		return m, line, err
	}
	if surplus := record[min(len(record), len(c.header)):]; filled(surplus) > 0 || filled(c.header[min(len(record), len(c.header)):]) > 0 {
		return m, line, fmt.Errorf("its number of fields is %d, and the header in line %d has %d (if that is not the header, pass over it with --skip)", len(record), c.HeaderLine, len(c.header))
	}
	m.Key, err = parse("key", c.def.KeyType, record[c.key])
	for i := 0; i < min(len(record), len(c.header)) && err == nil; i++ {
		switch put := (table.Put{Name: c.names[i]}); {
		case i == c.key || record[i] == "":
		case put.Name == nil:
			err = fmt.Errorf("field %d has no name in the header: give it one", i+1)
		case record[i] == emptyValue:
			addCell(&m, c.def, put)
		default:
			put.Value, err = parse(fmt.Sprintf("column %.64q", c.header[i]), c.def.ValueTypeOf(put.Name), record[i])
			addCell(&m, c.def, put)
		}
	}
	return m, line, err
}
