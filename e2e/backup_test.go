package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/table"
)

func (c *cluster) backUp(dir string) (folder string, reusedMiB float64) {
	out := strings.Fields(c.acazoo("backup", dir))
	reusedMiB, err := strconv.ParseFloat(out[len(out)-4], 64)
	testkit.Check(c.t, err)
	return strings.TrimSuffix(out[0], ":"), reusedMiB
}

func TestBackupUnderLoadAndDuringAMoveRestoresEveryEarlierWrite(t *testing.T) {
	c, dir := startWithTable(t, "--groups", "2"), t.TempDir()
	s, l := c.addStock(3000), startLoad(c, c.nodes[0])
	first, _ := c.backUp(dir)
	if _, reused := c.backUp(dir); reused < 1.5 {
		t.Errorf("the second backup reuses %v MiB", reused)
	}
	testkit.Check(t, os.RemoveAll(first))

	c.acazoo("group", "add", "g3", "n1", "n2", "n3", "--rate", "20KiB", "--no-wait")
	testkit.Await(t, "a piece to have moved", func() bool { return c.layout().RangesOf("g3") != nil })
	l.awaitWrites(300)
	earlier := l.writes()
	latest, _ := c.backUp(dir)
	l.expectNoErrors()
	if !c.layout().Moving() {
		t.Error("the move was over before the backup")
	}
	c.dev.stop(syscall.SIGKILL)
	if _, err := exec.LookPath("sha256sum"); err == nil {
		check := exec.Command("sha256sum", "--check", "SHA256SUMS")
		check.Dir = latest
		testkit.Check(t, check.Run())
	}

	for _, groups := range []string{"3", "1"} {
		fresh := startCluster(t, "--groups", groups)
		if out := fresh.acazoo("restore", dir); !strings.Contains(out, latest) {
			t.Errorf("it printed %s", out)
		}
		if arcs := fresh.layout().Ring.Arcs(); groups == "3" && arcs[0].Owner != "g3" {
			t.Errorf("the ring is not the backup's:\n%s", fresh.acazoo("ring"))
		}
		s.client = fresh.client()
		s.checkTombstones()
		session, rows := fresh.nodes[0].session(), map[string]map[string]string{}
		for _, a := range l.acknowledged[:earlier] {
			if rows[a.key] == nil {
				rows[a.key], _ = session.get(a.key)
			}
			if rows[a.key][strconv.FormatInt(a.timestamp, 10)] != "written" {
				t.Fatalf("the write %+v is missing", a)
			}
		}
		fresh.acazoo("create", "app.later")
		fresh.acazoo("verify")
		expectFailure(t, "a fresh one", fresh.command("restore", dir)...)
		fresh.dev.stop(syscall.SIGTERM)
	}
}

func TestDamagedOrPartialBackupIsRefusedBeforeAnythingIsTouched(t *testing.T) {
	t.Parallel()
	c := startWithTable(t, "--groups", "2", "--replicas", "1")
	s := c.addStock(300)
	sound, _ := c.backUp(t.TempDir())
	fresh := startCluster(t, "--replicas", "1")
	before := fresh.layout().ConfigVersion
	remove := func(pattern string) {
		files, _ := filepath.Glob(pattern)
		testkit.Check(t, os.RemoveAll(files[0]))
	}
	for _, harm := range []struct {
		do          func(pattern string)
		files, want string
	}{
		{func(p string) { garble(t, p) }, "groups/g2/*.sst", "does not match its checksum"},
		{func(p string) { garble(t, p) }, "backup.json", "does not match its checksum"},
		{func(p string) { garble(t, p) }, "SHA256SUMS", "does not match its checksum"},
		{remove, "groups/g2/*.sst", "is missing"},
		{remove, "groups/g1", "is missing"},
		{remove, "SHA256SUMS", "never finished"},
	} {
		harmed := filepath.Join(t.TempDir(), "copy")
		testkit.Check(t, os.CopyFS(harmed, os.DirFS(sound)))
		harm.do(filepath.Join(harmed, harm.files))
		expectFailure(t, harm.want, "restore", harmed, "--check")
		expectFailure(t, harm.want, fresh.command("restore", harmed)...)
	}
	expectFailure(t, "partitioner", startCluster(t, "--replicas", "1", "--partitioner", "xxhash").command("restore", sound)...)
	if fresh.layout().ConfigVersion != before {
		t.Fatal("the cluster has been changed")
	}

	// A restore that has got no further than its start.
	router := route.New(fresh.layout(), route.Options{})
	defer router.Close()
	testkit.Check(t, router.Change(t.Context(), layout.Change{BeginRestore: &layout.Backup{Schema: c.layout().Schema}}))
	expectFailure(t, "being restored", fresh.command("get", "app.stock", "item00000", "--timeout", "300ms")...)
	fresh.acazoo("restore", sound)
	s.client = fresh.client()
	s.check(nil)

	// The next backup takes nothing damaged over from the last.
	garble(t, filepath.Join(sound, "groups/g2/*.sst"))
	next, _ := c.backUp(filepath.Dir(sound))
	if out, _, err := run("restore", next, "--check"); err != nil || !strings.Contains(out, "is whole") {
		t.Errorf("%s, %v", out, err)
	}
}

func TestAtomicBatchThatWasUnfinishedInABackupIsCompletedAfterTheRestore(t *testing.T) {
	t.Parallel()
	schema := startWithTable(t, "--replicas", "1").layout().Schema
	c, dir := startCluster(t, "--replicas", "1"), t.TempDir()
	router := route.New(c.layout(), route.Options{})
	defer router.Close()

	// The batch is planted by a restore, and waits for a configuration that this cluster never reaches.
	testkit.Check(t, router.Change(t.Context(), layout.Change{BeginRestore: &layout.Backup{Schema: schema}}))
	cluster, def := router.Cluster(), schema.Keyspaces[0].Tables[0]
	part := native.BatchPart{ConfigVersion: cluster.ConfigVersion + 2}
	part.Add(table.Mutation{Table: def.Name, Key: []byte("k"), Puts: []table.Put{{Name: theColumn, Value: []byte("whole"), Timestamp: table.At(1)}}}, def.ID)
	record, err := part.Encode()
	testkit.Check(t, err)
	steps := native.Consignment{Deliver: router.Courier("g1"), Terms: native.Step{Move: cluster.Restore, Schema: cluster.Schema.Version}}
	for _, step := range []native.Step{{Kind: native.StepBegin}, {Kind: native.StepBatch, Payload: append(make([]byte, 16), record...)}, {Kind: native.StepPass}} {
		testkit.Check(t, steps.Send(t.Context(), step))
	}
	testkit.Check(t, router.Change(t.Context(), layout.Change{EndRestore: cluster.Restore}))
	c.backUp(dir)
	expectFailure(t, "found nothing", c.command("get", "app.rows", "k")...)

	fresh := startCluster(t, "--replicas", "1", "--groups", "2")
	fresh.acazoo("restore", dir)
	testkit.Await(t, "the batch to be whole", func() bool { return strings.Contains(fresh.acazoo("scan", "app.rows"), "whole") })
}
