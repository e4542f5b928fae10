package e2e

import (
	"archive/zip"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/table"
)

var newFixtures = flag.String("write-fixtures", "", "add a folder of this name to testdata/formats, as this version stores things")

func TestWriteFixtures(t *testing.T) {
	if *newFixtures == "" {
		t.Skip("it runs only with -write-fixtures")
	}
	f := fixtures{t, filepath.Join(fixturesDir, *newFixtures)}
	testkit.Check(t, os.MkdirAll(fixturesDir, 0o750))
	testkit.Check(t, os.Mkdir(f.dir, 0o750)) // those that exist are never written again
	f.writeCluster()
	f.writeZooKeeper()
	f.writeSites()
}

// writeCluster leaves rows in table files, rows that have moved, and rows that are only in the log.
func (f fixtures) writeCluster() {
	t, c := f.t, startCluster(f.t)
	writer := c.client()
	for _, definition := range []string{
		`{"name": {"table": "plain"}, "columns": [{"name": "Y29sb3Vy", "index": {"name": "by_colour"}}], "comment": "indexed by colour"}`,
		`{"name": {"table": "typed"}, "key_type": "UTF8Type", "comparator": "CompositeType(ReversedType(LongType),UTF8Type)", "value_type": "DoubleType"}`,
		`{"name": {"table": "nested"}, "super": true, "subcomparator": "UTF8Type"}`,
		`{"name": {"table": "counts"}, "value_type": "CounterColumnType"}`,
	} {
		def := table.Def{GCGraceSeconds: math.MaxInt32}
		testkit.Check(t, json.Unmarshal([]byte(definition), &def))
		def.Name.Keyspace = keyspace
		testkit.Check(t, writer.CreateTable(t.Context(), def))
	}
	c.fillTables(writer, "flushed")
	c.acazoo("compact")
	c.acazoo("group", "add", "g2", "n1", "n2", "n3")
	c.fillTables(writer, "logged")
	f.store("content.json", contentOf(t, writer))

	backup, mirrored := t.TempDir(), t.TempDir()
	copied, _ := openMirror(t, mirrored, c.addresses())
	testkit.Check(t, errors.Join(copied.Sync(t.Context()), copied.Close()))
	f.pack("mirror", mirrored)
	stopped := t.TempDir()
	for _, n := range c.nodes { // before the backup, which flushes
		n.signal(syscall.SIGSTOP)
	}
	testkit.Check(t, os.CopyFS(stopped, os.DirFS(c.dir)))
	for _, n := range c.nodes {
		n.signal(syscall.SIGCONT)
	}
	f.pack("cluster", stopped)
	c.acazoo("backup", backup)
	f.pack("backup", backup)
}

func (c *cluster) fillTables(writer *client.Client, prefix string) {
	const decades = 600_000_000
	in := func(name string) table.Name { return table.Name{Keyspace: keyspace, Table: name} }
	var mutations []table.Mutation
	for i := range 12 {
		key := fmt.Append(nil, prefix, i)
		m := table.Mutation{Table: fixtureTable, Key: key, Deletes: fixtureDeletes, Puts: []table.Put{
			{Name: []byte("colour"), Value: []byte([]string{"red", "blue"}[i%2])},
			{Name: []byte("\x00\xff"), Value: []byte("\xfe\x00"), Timestamp: table.At(77), TTL: decades},
		}}
		for column := 0; i == 0 && column < 60; column++ { // a wide row
			m.Puts = append(m.Puts, table.Put{Name: fmt.Append(nil, "wide", column), Value: []byte(strings.Repeat("w", 1000))})
		}
		mutations = append(mutations, m, table.Mutation{Table: in("nested"), Key: key, Puts: []table.Put{{Super: []byte("outer"), Name: []byte("inner"), Value: key}}})
		_, err := writer.Mutate(c.t.Context(), table.Mutation{Table: in("counts"), Key: fmt.Append(nil, i), Adds: []table.Add{{Name: []byte("n"), Delta: int64(i - 3)}}})
		testkit.Check(c.t, err)
	}
	testkit.Check(c.t, writer.AtomicBatch(c.t.Context(), mutations))
	c.acazoo("put", in("typed").String(), prefix, "1:é=1.5", "20:b=-2")
}

func (f fixtures) writeZooKeeper() {
	z := testkit.StartZooKeeper(f.t)
	c := startCluster(f.t, "--replicas", "1", "--groups", "2", "--zookeeper", z.Address)
	c.acazoo("create", fixtureTable.String())
	c.acazoo("put", fixtureTable.String(), "k", "c=kept")
	c.dev.stop(syscall.SIGTERM)
	documents, session := map[string]string{}, dialZooKeeper(f.t, z)
	for _, path := range []string{"/acazoo/system_state", "/acazoo/schema"} {
		content, _, err := session.Get(path)
		testkit.Check(f.t, err)
		documents[path] = string(content)
	}
	f.store("znodes.json", documents)
	f.pack("zookeeper", c.dir)
}

func (f fixtures) writeSites() {
	c := startCluster(f.t, "--sites", "2", "--replicas", "1")
	c.acazoo("create", rowsTable.String())
	near, far := c.nodes[0].session(), c.nodes[1].session()
	testkit.Check(f.t, errors.Join(near.put("moved", 1, "c", "old"), far.put("moved", 2, "c", "moved"), far.put("shared", 1, "c", "shared")))
	_, err := near.get("shared")
	testkit.Check(f.t, err)
	for i, n := range c.nodes {
		n.acazoo("append", "log", n.Site, "--id", "1")
		c.awaitAppended([]string{"s1\n", "s1\ns2\n"}[i])
	}
	c.dev.stop(syscall.SIGTERM)
	f.pack("sites", c.dir)
}

func (f fixtures) store(name string, value any) {
	content, err := json.Marshal(value)
	testkit.Check(f.t, errors.Join(err, os.WriteFile(filepath.Join(f.dir, name), content, 0o600)))
}

// pack leaves out the files that tell of the machine.
func (f fixtures) pack(name, dir string) {
	for _, pattern := range []string{"cluster.json", "*.log", "*/acazoo.log"} {
		paths, _ := filepath.Glob(filepath.Join(dir, pattern))
		for _, path := range paths {
			testkit.Check(f.t, os.Remove(path))
		}
	}
	file, err := os.Create(filepath.Join(f.dir, name+".zip"))
	testkit.Check(f.t, err)
	archive := zip.NewWriter(file)
	testkit.Check(f.t, errors.Join(archive.AddFS(os.DirFS(dir)), archive.Close(), file.Close()))
}
