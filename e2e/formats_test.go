package e2e

import (
	"archive/zip"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/cespare/xxhash/v2"
	"github.com/go-zookeeper/zk"

	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/mirror"
	"github.com/acazoo/acazoo/table"
)

const fixturesDir = "testdata/formats"

var (
	fixtureTable   = table.Name{Keyspace: keyspace, Table: "plain"}
	fixtureDeletes = []table.Delete{
		{Timestamp: table.At(10)}, {Name: []byte("gone"), Timestamp: table.At(30)},
		{Range: table.Range{Low: []byte("x"), High: []byte("z")}, Timestamp: table.At(20)},
	}
)

// fixtures is what one version has stored. Every later one must open it whole.
type fixtures struct {
	t   *testing.T
	dir string
}

func TestStoredFormatsOpenWhole(t *testing.T) {
	t.Parallel()
	versions, err := os.ReadDir(fixturesDir)
	testkit.Check(t, err)
	for _, version := range versions {
		for name, open := range map[string]func(fixtures){
			"cluster": fixtures.openCluster, "backup": fixtures.openBackup, "mirror": fixtures.openMirror,
			"zookeeper": fixtures.openZooKeeper, "sites": fixtures.openSites,
		} {
			t.Run(version.Name()+"/"+name, func(t *testing.T) { open(fixtures{t, filepath.Join(fixturesDir, version.Name())}) })
		}
	}
}

func (f fixtures) openCluster() {
	c := f.start("cluster")
	f.expectContent(c)
	c.acazoo("create", "app.later")
}

func (f fixtures) openBackup() {
	c := startCluster(f.t, "--groups", "2")
	c.acazoo("restore", f.unpack("backup"))
	f.expectContent(c)
}

func (f fixtures) expectContent(c *cluster) {
	var want content
	f.load("content.json", &want)
	reader := c.client()
	for _, row := range slices.Concat(want.Keys...) { // under the tombstones, which must change nothing
		_, err := reader.Mutate(f.t.Context(), table.Mutation{Table: fixtureTable, Key: []byte(row), Puts: []table.Put{
			{Name: []byte("any"), Timestamp: table.At(9)}, {Name: []byte("y"), Timestamp: table.At(19)}, {Name: []byte("gone"), Timestamp: table.At(29)},
		}})
		testkit.Check(f.t, err)
	}
	got := contentOf(f.t, reader)
	if !maps.EqualFunc(got.Tables, want.Tables, slices.Equal) || !slices.EqualFunc(got.Keys, want.Keys, slices.Equal) || len(want.Tables) == 0 {
		f.t.Errorf("it holds\n%q\nand not\n%q", got, want)
	}
	c.acazoo("verify")
}

func (f fixtures) openMirror() {
	var want content
	f.load("content.json", &want)
	copied, cells := openMirror(f.t, f.unpack("mirror"), []string{testkit.Loopback(testkit.FreePorts(f.t))})
	testkit.Check(f.t, copied.Close())
	if got := slices.Sorted(maps.Keys(cells)); !slices.Equal(got, want.Tables[fixtureTable.String()][1:]) {
		f.t.Errorf("it holds %q", got)
	}
}

func (f fixtures) openZooKeeper() {
	var documents map[string]string
	f.load("znodes.json", &documents)
	z := testkit.StartZooKeeper(f.t)
	session := dialZooKeeper(f.t, z)
	for _, path := range append([]string{"/acazoo"}, slices.Collect(maps.Keys(documents))...) {
		_, err := session.Create(path, []byte(documents[path]), 0, zk.WorldACL(zk.PermAll))
		testkit.Check(f.t, err)
	}
	c := f.start("zookeeper", "--zookeeper", z.Address)
	c.acazoo("create", "app.later")
	expectLines(f.t, c.acazoo("get", fixtureTable.String(), "k"), "k c kept")
}

func (f fixtures) openSites() {
	c := f.start("sites")
	for _, n := range c.nodes {
		for _, key := range []string{"moved", "shared"} {
			expectLines(f.t, n.acazoo("get", rowsTable.String(), key), key+" c "+key)
		}
	}
	c.nodes[1].acazoo("append", "log", "later")
	c.awaitAppended("s1\ns2\nlater\n")
}

func (n *node) acazoo(args ...string) string {
	n.t.Helper()
	return (&cluster{t: n.t, nodes: []*node{n}}).acazoo(args...)
}

func (c *cluster) awaitAppended(want string) {
	for _, n := range c.nodes {
		testkit.Await(c.t, "the log at "+n.Site, func() bool { return n.acazoo("appended", "log") == want })
	}
}

// content is all that a cluster shows.
type content struct {
	// Tables holds each one's definition, and then its cells.
	Tables map[string][]string
	// Keys holds those of fixtureTable, as its index finds them for each colour.
	Keys [][]string
}

func fixtureCell(key []byte, c table.Cell) string {
	return fmt.Sprintf("%q %q %q %x timestamp %d ttl %d version %d", key, c.Super, c.Name, xxhash.Sum64(c.Value), c.Timestamp, c.TTL, c.Version)
}

func contentOf(t *testing.T, c *client.Client) content {
	all := content{Tables: map[string][]string{}}
	schema, err := c.Schema(t.Context())
	testkit.Check(t, err)
	for _, def := range schema.Keyspace(keyspace).Tables {
		var cells []string
		for row, err := range c.Table(keyspace, def.Name.Table).Scan(t.Context(), client.Scan{}) {
			testkit.Check(t, err)
			for _, cell := range row.Cells {
				cells = append(cells, fixtureCell(row.Key, cell))
			}
		}
		slices.Sort(cells)
		definition := fmt.Sprint(def.Super, def.KeyType, def.Comparator, def.Subcomparator, def.ValueType, def.GCGraceSeconds, def.Comment, def.IndexOn([]byte("colour")) != nil)
		all.Tables[def.Name.String()] = append([]string{definition}, cells...)
	}
	for _, colour := range []string{"red", "blue"} {
		var keys []string
		for row, err := range c.Table(keyspace, fixtureTable.Table).Scan(t.Context(), client.Scan{Where: []table.Filter{{Name: []byte("colour"), Value: []byte(colour)}}}) {
			testkit.Check(t, err)
			keys = append(keys, string(row.Key))
		}
		all.Keys = append(all.Keys, keys)
	}
	return all
}

// cellSet is a mirror's handler.
type cellSet map[string]bool

func (s cellSet) Put(key []byte, cell table.Cell)    { s[fixtureCell(key, cell)] = true }
func (s cellSet) Delete(key []byte, cell table.Cell) { delete(s, fixtureCell(key, cell)) }

func openMirror(t *testing.T, dir string, nodes []string) (*mirror.Mirror, cellSet) {
	cells := cellSet{}
	copied, err := mirror.Open(mirror.Config{Cluster: client.Config{Nodes: nodes}, Table: fixtureTable, Dir: dir, Handler: cells})
	testkit.Check(t, err)
	return copied, cells
}

func dialZooKeeper(t *testing.T, z *testkit.ZooKeeper) *zk.Conn {
	session, _, err := zk.Connect([]string{z.Address}, 30*time.Second, zk.WithLogInfo(false))
	testkit.Check(t, err)
	t.Cleanup(session.Close)
	return session
}

func (f fixtures) load(name string, into any) {
	content, err := os.ReadFile(filepath.Join(f.dir, name))
	testkit.Check(f.t, errors.Join(err, json.Unmarshal(content, into)))
}

func (f fixtures) unpack(name string) string {
	archive, err := zip.OpenReader(filepath.Join(f.dir, name+".zip"))
	testkit.Check(f.t, err)
	dir := f.t.TempDir()
	testkit.Check(f.t, errors.Join(os.CopyFS(dir, archive), archive.Close()))
	return dir
}

func (f fixtures) start(name string, flags ...string) *cluster {
	c := &cluster{t: f.t, dir: f.unpack(name)}
	f.t.Cleanup(c.showLogsOnFailure)
	c.start(append(flags, "--port", fmt.Sprint(testkit.FreePorts(f.t)))...)
	return c
}
