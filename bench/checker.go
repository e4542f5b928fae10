package bench

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/acazoo/acazoo/bench/internal/value"
)

var errWrongValue = errors.New("wrong value")

// checker judges what one read or scan returns.
type checker struct {
	fieldBytes int
	places     map[string]int // of every field's name in seen

	// What was asked for.
	first      []byte
	names      [][]byte
	maxRecords int

	// What has come: so many records, and of the last one these fields.
	records int
	key     []byte
	seen    []bool
	fields  int
	err     error
}

func newChecker(names [][]byte, fieldBytes int) *checker {
	c := &checker{fieldBytes: fieldBytes, places: map[string]int{}, seen: make([]bool, len(names))}
	for i, name := range names {
		c.places[string(name)] = i
	}
	return c
}

// expect begins a request. Nil names stand for all fields.
func (c *checker) expect(first []byte, maxRecords int, names [][]byte) {
	c.first, c.maxRecords, c.names, c.records, c.err = first, maxRecords, names, 0, nil
}

func (c *checker) visit(key []byte, field Field) {
	if c.records == 0 || !bytes.Equal(key, c.key) {
		c.beginRecord(key)
	}
	place, known := c.places[string(field.Name)]
	asked := c.names == nil || slices.ContainsFunc(c.names, func(name []byte) bool { return bytes.Equal(name, field.Name) })
	switch {
	case !known || !asked || c.seen[place]:
		c.failf("record %.64q has an unexpected field %.64q", key, field.Name)
	case len(field.Value) != c.fieldBytes:
		c.failf("%s of record %.64q has %d bytes, not %d", field.Name, key, len(field.Value), c.fieldBytes)
	case !value.Valid(field.Value, key, field.Name):
		c.failf("%s of record %.64q fails its checksum", field.Name, key)
	default:
		c.seen[place] = true
		c.fields++
	}
}

func (c *checker) beginRecord(key []byte) {
	if c.records > 0 || !bytes.Equal(key, c.first) {
		c.endRecord()
	}
	if c.records++; c.records > c.maxRecords {
		c.failf("more than %d records came from %q on", c.maxRecords, c.first)
	}
	c.key, c.fields = append(c.key[:0], key...), 0
	clear(c.seen)
}

func (c *checker) endRecord() {
	wanted := len(c.names)
	if c.names == nil {
		wanted = len(c.seen)
	}
	if c.records == 0 {
		c.failf("record %q is missing", c.first)
	} else if c.fields < wanted {
		c.failf("record %.64q has %d of %d fields", c.key, c.fields, wanted)
	}
}

// verdict ends a request, and returns the first thing that was wrong.
func (c *checker) verdict() error {
	c.endRecord()
	return c.err
}

func (c *checker) failf(format string, args ...any) {
	if c.err == nil {
		c.err = fmt.Errorf("%w: %s", errWrongValue, fmt.Sprintf(format, args...))
	}
}
