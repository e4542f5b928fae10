// Titles completes the start of a title from memory. It mirrors a table whose rows have a
// column "title", and answers each line of its input with the titles that begin with it.
//
//	acazoo create demo.books
//	acazoo put demo.books 1 'title=The Time Machine'
//	go run ./examples/titles
package main

import (
	"bufio"
	"cmp"
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/google/btree"

	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/mirror"
	"github.com/acazoo/acazoo/table"
)

const maxAnswers = 10

// entry sorts by the title in lower case.
type entry struct{ folded, key, title string }

// index is a mirror.Handler.
type index struct {
	mu      sync.RWMutex
	byKey   map[string]entry
	ordered *btree.BTreeG[entry]
}

func newIndex() *index {
	return &index{byKey: map[string]entry{}, ordered: btree.NewG(32, func(a, b entry) bool {
		return cmp.Or(cmp.Compare(a.folded, b.folded), cmp.Compare(a.key, b.key)) < 0
	})}
}

func (x *index) Put(key []byte, cell table.Cell)    { x.set(key, cell, true) }
func (x *index) Delete(key []byte, cell table.Cell) { x.set(key, cell, false) }

func (x *index) set(key []byte, cell table.Cell, live bool) {
	if string(cell.Name) != "title" {
		return
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	x.ordered.Delete(x.byKey[string(key)])
	if delete(x.byKey, string(key)); live {
		e := entry{strings.ToLower(string(cell.Value)), string(key), string(cell.Value)}
		x.byKey[e.key] = e
		x.ordered.ReplaceOrInsert(e)
	}
}

func (x *index) complete(prefix string) (titles []string) {
	x.mu.RLock()
	defer x.mu.RUnlock()
	prefix = strings.ToLower(prefix)
	x.ordered.AscendGreaterOrEqual(entry{folded: prefix}, func(e entry) bool {
		if strings.HasPrefix(e.folded, prefix) {
			titles = append(titles, e.title)
		}
		return strings.HasPrefix(e.folded, prefix) && len(titles) < maxAnswers
	})
	return titles
}

func main() {
	address := flag.String("cluster", "127.0.0.1:9161", "the native address of a node")
	dir := flag.String("dir", "titles-data", "the folder of the local copy")
	flag.Parse()

	titles := newIndex()
	m, err := mirror.Open(mirror.Config{
		Cluster: client.Config{Nodes: []string{*address}}, Table: table.Name{Keyspace: "demo", Table: "books"}, Dir: *dir, Handler: titles,
	})
	if err != nil {
		log.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	if err := m.Sync(ctx); err != nil {
		log.Printf("answering from the local copy: %v", err)
	}
	cancel()
	for input := bufio.NewScanner(os.Stdin); input.Scan(); {
		fmt.Printf("%q\n", titles.complete(input.Text()))
	}
	if err := m.Close(); err != nil {
		log.Fatal(err)
	}
}
