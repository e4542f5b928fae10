// Package salvage reads the logs of a stopped node, and writes what they hold to a cluster again.
package salvage

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/replica"
	"github.com/acazoo/acazoo/internal/update"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// Selection picks writes out of a log. The zero value picks all.
type Selection struct {
	// Table is KEYSPACE.TABLE, or #ID for one whose name the log no longer tells.
	Table string
	// Key matches the keys as their type prints them.
	Key          *regexp.Regexp
	Since, Until time.Time
}

// Glob returns a pattern in which * stands for any text, and ? for one character.
func Glob(pattern string) (*regexp.Regexp, error) {
	return regexp.Compile(`(?s)^` + strings.NewReplacer(`\*`, `.*`, `\?`, `.`).Replace(regexp.QuoteMeta(pattern)) + `$`)
}

// Entry is one of a log, with the edits that were picked.
type Entry struct {
	replica.Logged
	Edits []Edit
}

// Edit is one to a table as that was then defined.
type Edit struct {
	Def *table.Def
	table.Edit
}

// definitions holds a table for each ID that has been seen.
type definitions map[table.ID]*table.Def

func (d definitions) learn(schema *table.Schema) {
	for i := 0; schema != nil && i < len(schema.Keyspaces); i++ {
		for _, def := range schema.Keyspaces[i].Tables {
			d[def.ID] = def
		}
	}
}

func (d definitions) of(id table.ID) *table.Def {
	if d[id] == nil {
		d[id] = &table.Def{ID: id}
	}
	return d[id]
}

// NameOf returns a table's name, or #ID.
func NameOf(def *table.Def) string {
	if def.Name == (table.Name{}) {
		return fmt.Sprint("#", def.ID)
	}
	return def.Name.String()
}

// Read visits the entries of a replica's log, oldest first. If the selection names a table or
// a key, it leaves out those without an edit that matches.
func (s Selection) Read(dir string, cluster *layout.Cluster, visit func(Entry) error) error {
	defs := definitions{}
	defs.learn(cluster.Schema)
	// A table that has gone may be named only by a later entry than its writes.
	if err := replica.ReadLog(dir, func(l replica.Logged) error { defs.learn(l.Schema); return nil }); err != nil {
		return err
	}
	return replica.ReadLog(dir, func(logged replica.Logged) (err error) {
		defs.learn(logged.Schema)
		at, entry := time.UnixMicro(int64(logged.Stamp)), Entry{Logged: logged}
		if !s.Since.IsZero() && at.Before(s.Since) || !s.Until.IsZero() && !at.Before(s.Until) {
			return nil
		}
		if entry.Edits, err = s.pick(logged.Updates, cluster.Partitioner, defs); err != nil || entry.Edits == nil && (s.Table != "" || s.Key != nil) {
			return err
		}
		return visit(entry)
	})
}

func (s Selection) pick(page update.Page, partitioner ring.Partitioner, defs definitions) (picked []Edit, err error) {
	var ids []table.ID
	err = page.Each(func(item update.Item) error {
		if id := keys.ID(item.Head); !slices.Contains(ids, id) {
			ids = append(ids, id)
		}
		return nil
	})
	for _, id := range ids {
		def := defs.of(id)
		if err != nil || s.Table != "" && s.Table != NameOf(def) && s.Table != fmt.Sprint("#", id) {
			continue
		}
		var edits []table.Edit
		own, _ := page.Keep(func(item update.Item) bool { return keys.ID(item.Head) == id }) // Each has checked it
		edits, err = (&update.Decoder{Partitioner: partitioner}).Edits(own)
		for _, edit := range edits {
			if s.Key == nil || s.Key.MatchString(def.KeyType.Format(edit.Key)) {
				picked = append(picked, Edit{def, edit})
			}
		}
	}
	return picked, err
}
