package cli

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/table"
)

// ttlFlag is a TTL in seconds, written as a duration.
type ttlFlag int32

func (f *ttlFlag) Type() string { return "DURATION" }

func (f *ttlFlag) String() string {
	if *f <= 0 {
		return ""
	}
	return (time.Duration(*f) * time.Second).String()
}

func (f *ttlFlag) Set(text string) error {
	ttl, err := time.ParseDuration(text)
	if err != nil || ttl < 0 || ttl%time.Second != 0 || ttl/time.Second > math.MaxInt32 {
		return errors.New("write whole seconds with a unit, such as 90s or 24h, or 0 for no expiry")
	}
	if *f = ttlFlag(ttl / time.Second); ttl == 0 {
		*f = ttlFlag(table.NoExpiry)
	}
	return nil
}

// timestampFlag adds --timestamp, and returns a way to read it.
func timestampFlag(cmd *cobra.Command) func() table.Timestamp {
	value := cmd.Flags().Int64("timestamp", 0, "the write's timestamp (default: the time of its commit, in microseconds)")
	return func() table.Timestamp {
		if cmd.Flag("timestamp").Changed {
			return table.At(*value)
		}
		return table.Timestamp{}
	}
}

func superFlag(cmd *cobra.Command) *string {
	super := new(string)
	cmd.Flags().Func("super", "the super `COLUMN`, in a super table", func(text string) error {
		if *super = text; text == "" { // it would stand for the whole row
			return errors.New("a column's name cannot be empty")
		}
		return nil
	})
	return super
}

// parser reads keys, names and values by their table's types, and keeps the first error.
type parser struct {
	def *table.Def
	// nameType is the type of the names that the command line gives.
	nameType table.Type
	super    []byte
	err      error
}

func newParser(def *table.Def, super string) *parser {
	p := &parser{def: def, nameType: def.Comparator}
	if p.super = p.bound(super); def.Super && super != "" {
		p.nameType = def.Subcomparator
	}
	return p
}

func (p *parser) parse(what string, t table.Type, text string) []byte {
	value, err := t.Parse(text)
	if err != nil && p.err == nil {
		p.err = fmt.Errorf("%s: %w", what, err)
	}
	return value
}

func (p *parser) key(text string) []byte { return p.parse("key", p.def.KeyType, text) }

// name refuses an empty name, which would stand for the whole row.
func (p *parser) name(text string) []byte {
	name := p.parse("column", p.nameType, text)
	if len(name) == 0 && p.err == nil {
		p.err = errors.New("a column's name cannot be empty")
	}
	return name
}

func (p *parser) bound(text string) []byte {
	if text == "" {
		return nil
	}
	return p.name(text)
}
