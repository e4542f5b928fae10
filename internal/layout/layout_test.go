package layout

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

func node(name string) Change {
	return Change{Node: &Node{Name: name, Folder: "f", Thrift: "h:1", RPC: "h:2", Peer: "h:3"}}
}

func group(name string, members ...string) Change {
	return Change{AddGroup: &Group{Name: name, Members: members}}
}

func leader(node string, epoch uint64) Change {
	return Change{Leader: &Group{Name: "g1", Leader: node, Epoch: epoch}}
}

func members(add, remove string) Change { return Change{Members: &MemberChange{"g1", add, remove}} }

var restore = Change{BeginRestore: &Backup{Schema: &table.Schema{}}}

var createTable = Change{Request: "r", Schema: &table.Change{
	CreateKeyspace: &table.Keyspace{Name: "app", Tables: []*table.Def{{Name: table.Name{Table: "t"}}}},
}}

func after(t *testing.T, changes ...Change) *Cluster {
	t.Helper()
	c := New("test", ring.Murmur3)
	for _, change := range append([]Change{node("n1"), node("n2"), node("n3"), group("g1", "n1", "n2", "n3")}, changes...) {
		var err error
		if c, err = c.Apply(change); err != nil {
			t.Fatal(err)
		}
	}
	return c
}

func TestOlderEpochNeverOverwritesANewer(t *testing.T) {
	c := after(t, leader("n2", 5), leader("n1", 4), leader("n3", 5), leader("stranger", 6))
	if g := c.Group("g1"); g.Leader != "n2" || g.Epoch != 5 || c.ConfigVersion != 1 {
		t.Errorf("got %+v in configuration %d", g, c.ConfigVersion)
	}
}

func TestRepeatedChangeIsMadeOnce(t *testing.T) {
	drop := Change{Request: "d", Schema: &table.Change{DropKeyspace: "app"}}
	if c := after(t, createTable, drop, createTable); c.HasTables() || c.ConfigVersion != 3 {
		t.Errorf("got %+v", c)
	}
}

func TestRefusals(t *testing.T) {
	moved := node("n1")
	moved.Node.Folder = "other"
	for want, changes := range map[string][]Change{
		"already exists":      {group("g1", "n1")},
		"1, 3, 5 or 7":        {group("g2", "n1", "n2")},
		"has registered":      {group("g2", "n9")},
		"listed twice":        {group("g2", "n1", "n2", "n1")},
		"is not a name":       {group("../g2", "n1")},
		"no group":            {{RemoveGroup: "g2"}},
		"choose a new name":   {{RemoveGroup: "g1"}, group("g1", "n1")},
		"no groups yet":       {{RemoveGroup: "g1"}, createTable},
		"still moving":        {createTable, group("g2", "n1"), group("g3", "n1")},
		"nowhere to go":       {createTable, {RemoveGroup: "g1"}},
		"from 1 KiB":          {createTable, {AddGroup: group("g2", "n1").AddGroup, Rate: -1}},
		"does not own all":    {group("g2", "n1"), {Transfer: &Transfer{"-1", "1", "g1", "g2"}}},
		"range is empty":      {group("g2", "n1"), {Transfer: &Transfer{"-1", "-2", "g1", "g2"}}},
		"not a member":        {members("", "n4")},
		"would have 0":        {members("", "n1"), members("", "n2"), members("", "n3")},
		"last change":         {node("n4"), node("n5"), members("n4", ""), members("n5", "")},
		"take it out":         {{Forget: "n1"}},
		"a fresh one":         {createTable, restore},
		"being restored":      {restore, createTable},
		"another data folder": {moved},
		"another cluster":     {{Cluster: "x", RemoveGroup: "g1"}},
		"exactly one":         {{}},
	} {
		last := len(changes) - 1
		if _, err := after(t, changes[:last]...).Apply(changes[last]); !errors.Is(err, table.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, without %q", err, want)
		}
	}
}

func TestNewFolderReplacesALostOneOnlyByNameAndAtItsAddress(t *testing.T) {
	fresh := node("n1")
	fresh.Node.Folder, fresh.Replaces = "new", "f"
	c := after(t, fresh)
	elsewhere := node("n1")
	elsewhere.Node.Folder, elsewhere.Node.Peer, elsewhere.Replaces = "newer", "other:3", "new"
	for _, refused := range []Change{node("n1"), elsewhere} {
		if _, err := c.Apply(refused); err == nil || c.Node("n1").Folder != "new" {
			t.Errorf("%+v: %v", refused.Node, err)
		}
	}
}

func TestStoredForm(t *testing.T) {
	c := after(t, group("g2", "n3"), leader("n2", 4))
	c.ID, c.Nodes, c.Groups[0].Members, c.Requests = "X", c.Nodes[2:], []string{"n3"}, nil
	const want = `{"format":1,"id":"X","name":"test","partitioner":"murmur3","version":7,"config_version":2,` +
		`"nodes":[{"name":"n3","folder":"f","thrift":"h:1","rpc":"h:2","peer":"h:3"}],` +
		`"groups":[{"name":"g1","members":["n3"],"leader":"n2","epoch":4},{"name":"g2","members":["n3"],"leader":"","epoch":0}],` +
		`"schema_version":0,"ranges":[{"start":"-9223372036854775808","end":"0","group":"g1"},{"start":"0","end":"-9223372036854775808","group":"g2"}]}`
	documents, err := c.Encode(false)
	if err != nil || string(documents.State) != want {
		t.Fatalf("got %s, %v", documents.State, err)
	}
	if decoded, err := documents.Decode(c); err != nil || !reflect.DeepEqual(decoded, c) {
		t.Errorf("it came back as %+v, %v", decoded, err)
	}
	if _, err := documents.Decode(nil); !errors.Is(err, ErrOtherSchema) {
		t.Errorf("without its schema, got %v", err)
	}
}

// leastCrowding tries every choice of leaders.
func leastCrowding(groups []Group, chosen map[string]string) int {
	if len(groups) == 0 {
		return crowding(chosen)
	}
	least := 1 << 30
	for _, member := range groups[0].Members {
		chosen[groups[0].Name] = member
		least = min(least, leastCrowding(groups[1:], chosen))
	}
	return least
}

func TestPreferredLeadersAreAsEvenAsCanBe(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := &Cluster{}
		for i := range rapid.IntRange(1, 7).Draw(t, "groups") {
			members := rapid.SliceOfNDistinct(rapid.SampledFrom([]string{"a", "b", "c", "d", "e"}), 1, 3, rapid.ID).Draw(t, "members")
			c.Groups = append(c.Groups, Group{Name: fmt.Sprint(i), Members: members})
		}
		preferred := c.PreferredLeaders()
		for i, g := range c.Groups {
			c.Groups[i].Leader = preferred[g.Name]
		}
		if got, want := crowding(preferred), leastCrowding(c.Groups, map[string]string{}); got != want || !c.Balanced() {
			t.Fatalf("%v has crowding %d, and %d is possible", preferred, got, want)
		}
	})
}

func TestChangeOfMembersSettlesOnlyOnTheReportOfItsOwnRevision(t *testing.T) {
	settled := func(revision uint64) Change { return Change{Settled: &Group{Name: "g1", Revision: revision}} }
	for want, changes := range map[string][]Change{
		"[n2 n3 n4] []":      {members("n4", "n1"), settled(1)},
		"[n1 n2 n3 n4] [n4]": {members("n4", "n1"), members("", "n4"), settled(1)},
		"[n1 n2 n3] []":      {members("", "n1"), members("n1", ""), settled(2)},
		"[n2] []":            {members("n4", "n1"), {Recover: &Group{Name: "g1", Survivor: "n2"}}},
	} {
		g := after(t, append([]Change{node("n4")}, changes...)...).Group("g1")
		if got := fmt.Sprint(g.Members, g.Leaving); got != want || fmt.Sprint(g.FirstMembers()) != "[n1 n2 n3]" {
			t.Errorf("wanted %s, got %+v", want, g)
		}
	}
}
