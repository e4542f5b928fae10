package table

import (
	"bytes"
	"maps"
	"slices"
	"strconv"
	"unicode/utf8"
)

// stored returns the definition as a schema keeps it: valid, under the given
// ID, and sharing no memory with d.
func (d *Def) stored(id ID) (*Def, error) {
	if err := checkIdentifier("table", d.Name.Table); err != nil {
		return nil, err
	}
	def := *d
	def.ID, def.Options, def.Columns = id, cloneOptions(d.Options), nil
	for _, c := range d.Columns {
		if c.Name = bytes.Clone(c.Name); c.Index != nil {
			c.Index = &Index{Name: c.Index.Name, Options: cloneOptions(c.Index.Options)}
		}
		def.Columns = append(def.Columns, c)
	}
	if !def.Super {
		def.Subcomparator = Type{}
	}
	for _, check := range []func() error{def.checkTypes, def.checkColumns, def.checkIndexes, def.checkSettings} {
		if err := check(); err != nil {
			return nil, Invalidf("table %s: %w", d.Name, err)
		}
	}
	return &def, nil
}

func (d *Def) checkTypes() error {
	switch {
	case d.Comparator.IsCounter(), d.Subcomparator.IsCounter():
		return Invalidf("CounterColumnType cannot be a comparator")
	case d.KeyType.IsCounter():
		return Invalidf("CounterColumnType cannot be a key type")
	case d.ValueType.IsCounter() && d.DefaultTTL != 0:
		return Invalidf("counters cannot expire")
	}
	return nil
}

func (d *Def) checkColumns() error {
	if len(d.Columns) > maxColumnDefs {
		return Invalidf("%d column definitions exceed the limit of %d", len(d.Columns), maxColumnDefs)
	}
	names := d.columnNameType()
	seen := make(map[string]bool, len(d.Columns))
	for _, c := range d.Columns {
		if err := checkName("column name", names, c.Name); err != nil {
			return err
		}
		if c.ValueType.IsCounter() != d.ValueType.IsCounter() {
			return Invalidf("column %s: counters cannot be mixed with ordinary columns", quote(names, c.Name))
		}
		key := string(names.AppendKey(nil, c.Name))
		if seen[key] {
			return Invalidf("column %s is defined twice", quote(names, c.Name))
		}
		seen[key] = true
	}
	return nil
}

var probabilityOptions = []string{"bloom_filter_fp_chance", "dclocal_read_repair_chance", "read_repair_chance"}

func (d *Def) checkSettings() error {
	switch {
	case d.GCGraceSeconds < 0:
		return Invalidf("gc_grace_seconds %d is negative", d.GCGraceSeconds)
	case d.DefaultTTL < 0 || d.DefaultTTL > maxTTLSeconds:
		return Invalidf("default TTL %d is outside 0 to %d seconds", d.DefaultTTL, maxTTLSeconds)
	}
	for _, option := range probabilityOptions {
		text, given := d.Options[option]
		if !given {
			continue
		}
		if p, err := strconv.ParseFloat(text, 64); err == nil && p >= 0 && p <= 1 {
			continue
		}
		return Invalidf("%s %s is not a probability from 0 to 1", option, quoteText(text))
	}
	return d.checkText()
}

// checkText refuses the bytes that JSON would alter.
func (d *Def) checkText() error {
	if !utf8.ValidString(d.Comment) {
		return Invalidf("the comment is not UTF-8")
	}
	for _, c := range d.Columns {
		if c.Index == nil {
			continue
		}
		if err := checkOptionsAreText(c.Index.Options); err != nil {
			return err
		}
	}
	return checkOptionsAreText(d.Options)
}

// checkReplaces refuses a new definition that the rows stored under old would
// not fit.
func (d *Def) checkReplaces(old *Def) error {
	if d.Super != old.Super {
		return Invalidf("table %s cannot change between standard and super", d.Name)
	}
	if d.ValueType.IsCounter() != old.ValueType.IsCounter() {
		return Invalidf("table %s cannot change between counters and ordinary columns", d.Name)
	}
	for _, c := range []struct {
		what     string
		was, now Type
	}{
		{"comparator", old.Comparator, d.Comparator},
		{"subcomparator", old.Subcomparator, d.Subcomparator},
	} {
		if !c.now.impl.Extends(c.was.impl) {
			return Invalidf("table %s cannot change its %s from %.128s to %.128s: stored names could become invalid or move",
				d.Name, c.what, c.was.impl.ShortName(), c.now.impl.ShortName())
		}
	}
	return nil
}

func checkOptionsAreText(options map[string]string) error {
	for _, option := range slices.Sorted(maps.Keys(options)) {
		if !utf8.ValidString(option) || !utf8.ValidString(options[option]) {
			return Invalidf("option %s is not UTF-8", quoteText(option))
		}
	}
	return nil
}

// cloneOptions returns nil for no options, as decoding them does.
func cloneOptions(options map[string]string) map[string]string {
	if len(options) == 0 {
		return nil
	}
	return maps.Clone(options)
}
