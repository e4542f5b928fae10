package cli

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/internal/load"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/table"
)

func file(t *testing.T, name, content string) string {
	path := filepath.Join(t.TempDir(), name)
	testkit.Check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func connect(t *testing.T) *client.Client {
	c, err := client.Connect(t.Context(), client.Config{Nodes: cluster.RPC, Timeout: testkit.Patience})
	testkit.Check(t, err)
	t.Cleanup(func() { _ = c.Close() })
	return c
}

func cellsOf(t *testing.T, c *client.Client, name table.Name) (cells []table.Cell) {
	for row, err := range c.Table(name.Keyspace, name.Table).Scan(t.Context(), client.Scan{}) {
		testkit.Check(t, err)
		for _, cell := range row.Cells {
			cell.Name = fmt.Appendf(nil, "%q %q", row.Key, cell.Name)
			cells = append(cells, cell)
		}
	}
	return cells
}

// awkward returns bytes that some form or other could take for its own syntax.
func awkward(random *rand.Rand, t table.Type, least int) (b []byte) {
	parts := []string{"a", "é", "0x", "0x41", "0x00", "20", "=", "'", "-1", "@", `"`, ",", ";", "\t", "\n", "\r", " ", "\x00", "\xff", "\ufeff", `\`, "key"}
	for range least + random.IntN(4) {
		b = append(b, parts[random.IntN(len(parts))]...)
	}
	if t.Validate(b) != nil {
		return awkward(random, t, least)
	}
	return b
}

func TestExportAndImportKeepEveryCell(t *testing.T) {
	c, random := connect(t), rand.New(rand.NewPCG(1, 1))
	for i, kind := range []struct {
		format string
		super  bool
		wide   int
		types  string
	}{{"jsonl", false, 9000, "BytesType"}, {"jsonl", true, 5000, "BytesType"}, {"csv", false, 20, "BytesType"}, {"csv", false, 20, "UTF8Type"}, {"jsonl", false, 20, "UTF8Type"}} {
		all, err := table.ParseType(kind.types)
		testkit.Check(t, err)
		from, to := table.Name{Keyspace: "trip", Table: fmt.Sprint("from", i)}, table.Name{Keyspace: "trip", Table: fmt.Sprint("to", i)}
		for _, name := range []table.Name{from, to} {
			testkit.Check(t, c.CreateTable(t.Context(), table.Def{Name: name, Super: kind.super, KeyType: all, Comparator: all, ValueType: all}))
		}
		mutations := make([]table.Mutation, 200)
		for row := range mutations {
			m := table.Mutation{Table: from, Key: awkward(random, all, 1)}
			for column := 0; column < 3 || row == 0 && column < kind.wide; column++ {
				put := table.Put{Name: awkward(random, all, 1), Value: awkward(random, all, 0), Timestamp: table.At(random.Int64() - 1<<62), TTL: 3600 * random.Int32N(2)}
				if row == 0 {
					put.Name = fmt.Append(nil, column)
				}
				if kind.super {
					put.Super = fmt.Append(nil, column/2)
				}
				m.Puts = append(m.Puts, put)
			}
			mutations[row] = m
		}
		testkit.Check(t, c.Batch(t.Context(), mutations))
		path := filepath.Join(t.TempDir(), "rows."+kind.format)
		run(t, "export", from.String(), path)
		began := time.Now()
		run(t, "import", to.String(), path)
		slack := time.Since(began) + time.Second

		want, got := cellsOf(t, c, from), cellsOf(t, c, to)
		if len(got) != len(want) || len(want) < kind.wide {
			t.Fatalf("%+v: %d cells have become %d", kind, len(want), len(got))
		}
		for j, a := range want {
			b := got[j]
			same := string(a.Name) == string(b.Name) && string(a.Super) == string(b.Super) && string(a.Value) == string(b.Value)
			if kind.format == "jsonl" {
				same = same && a.Timestamp == b.Timestamp && (a.TTL == 0 && b.TTL == 0 || load.Expiry(a).Sub(load.Expiry(b)).Abs() <= slack)
			}
			if !same {
				t.Fatalf("%+v: %s, %+v has become %s, %+v", kind, a.Name, a, b.Name, b)
			}
		}
	}
}

func TestFilesAsPeopleSaveThemGiveTheSameRows(t *testing.T) {
	const clean = "key,born,name\nada,1815,Ada Lovelace\nkurt,1906,Kurt Gödel\n"
	const lines = `{"key": "ada", "columns": {"born": 1815, "name": "Ada Lovelace"}}` + "\n" + `{"key": "kurt", "columns": {"born": "1906", "died": null, "name": "Kurt Gödel"}}`
	forms := [][]string{
		{"People\n\n" + clean}, {"People,,\n,,\n" + clean + ",,\n"}, {"sep=|\n" + strings.ReplaceAll(clean, ",", "|")},
		{strings.ReplaceAll(clean, "ö", "\xf6"), "--encoding", "windows-1252"}, {"Made by,me\n" + clean, "--skip", "1"},
		{"born,Id,name\n1815,ada,Ada Lovelace\n1906,kurt,Kurt Gödel", "--key-field", "id"},
	}
	for _, delimiter := range []string{";", "\t", ", "} {
		forms = append(forms, []string{strings.ReplaceAll(clean, ",", delimiter)})
	}
	for _, text := range []string{clean, lines} {
		for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
			wide, err := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(text)
			testkit.Check(t, err)
			forms = append(forms, []string{wide}, []string{wide[2:]})
		}
		for _, end := range []string{"\n", "\r\n", "\r", "\n\n"} {
			forms = append(forms, []string{"\ufeff" + strings.ReplaceAll(text, "\n", end)})
		}
	}
	name := newTable(t)
	for _, form := range forms {
		run(t, append([]string{"import", name, file(t, "people", form[0])}, form[1:]...)...)
		if got := run(t, "export", name, "--format", "csv"); got != clean {
			t.Errorf("%q gave\n%s", form, got)
		}
		run(t, "delete", name, "ada")
		run(t, "delete", name, "kurt")
	}
}

func TestBadLineIsNamedAndAllAboveItAreWritten(t *testing.T) {
	const csv, jsonl = "key,n\na,1\n\nb,2\n%s\nz,9\n", `{"key":"a","columns":{"n":1}}` + "\n\n\n" + `{"key":"b","columns":{"n":2}}` + "\n%s\n"
	for cause, content := range map[string]string{
		`column "n"`: fmt.Sprintf(csv, "c,many"), "fields is 3": fmt.Sprintf(csv, "c,1,5"), "in quotes": fmt.Sprintf(csv, `c,"1`),
		"--encoding": fmt.Sprintf(csv, "\xf6,1"), "key": fmt.Sprintf(csv, ",1"),
		"no value":   fmt.Sprintf(jsonl, `{"key":"c","columns":[{"name":"n"}]}`),
		"twice":      fmt.Sprintf(jsonl, `{"key":"c","columns":[{"name":"n","value":1},{"name":"n","value":2}]}`),
		"one object": fmt.Sprintf(jsonl, `{"key":"c",`), "colums": fmt.Sprintf(jsonl, `{"key":"c","colums":{}}`),
	} {
		name := newTable(t, "--value-type", "LongType")
		_, failure := try("import", name, file(t, "rows", content))
		if !strings.Contains(failure, "line 5: ") || !strings.Contains(failure, cause) || !strings.Contains(failure, "2 rows written above it") {
			t.Errorf("%q: %s", content, failure)
		}
		if got := run(t, "export", name, "--format", "csv"); got != "key,n\na,1\nb,2\n" {
			t.Errorf("%q left %q", content, got)
		}
	}
	if _, failure := try("import", newTable(t), file(t, "rows.csv", "a,b;c\n1,2;3\n")); !strings.Contains(failure, "--delimiter") {
		t.Errorf("two possible delimiters: %s", failure)
	}
}

func TestStringsStayAsPeopleWriteThem(t *testing.T) {
	name := newTable(t, "--value-type", "UTF8Type")
	const rows = "key,v\na,0x41\nb,0x52908400098527886E0F\nc,no\u00a0break\nd,👩\u200d💻\n"
	run(t, "import", name, file(t, "rows.csv", rows))
	if got := run(t, "export", name, "--format", "csv"); got != rows {
		t.Errorf("got %q", got)
	}
	if _, failure := try("import", name, file(t, "rows.csv", "v,key\n1,a\n")); !strings.Contains(failure, "--key-field") {
		t.Errorf("two possible keys: %s", failure)
	}
}

func TestWhatCouldBeMisreadIsRefused(t *testing.T) {
	name := newTable(t)
	for _, c := range [][]string{
		{"no name in the header", ",name\nada,Ada\nkurt,Kurt\n"},
		{"expected encoding", "key,v\nM\xfcller,1\n", "--encoding", "utf-8"},
		{"expected encoding", "key,v\nM\x81,1\n", "--encoding", "shift_jis"},
	} {
		if _, failure := try(append([]string{"import", name, file(t, "rows.csv", c[1])}, c[2:]...)...); !strings.Contains(failure, c[0]) {
			t.Errorf("%q: %s", c, failure)
		}
	}
	if _, failure := try("delete", name, "k", "--super", ""); !strings.Contains(failure, "cannot be empty") {
		t.Errorf("an empty super column: %s", failure)
	}
	if out := run(t, "import", name, file(t, "empty.csv", run(t, "export", name, "--format", "csv"))); out != "0 rows written\n" {
		t.Errorf("the table is not empty: %s", out)
	}
}

func TestNewTimestampsUndoADeletion(t *testing.T) {
	name := newTable(t)
	run(t, "put", name, "k", "c=v")
	path := file(t, "rows.jsonl", run(t, "export", name))
	run(t, "delete", name, "k")
	run(t, "import", name, path)
	before := run(t, "export", name)
	run(t, "import", name, path, "--new-timestamps")
	if after := run(t, "export", name, "--format", "csv"); before != "" || after != "key,c\nk,v\n" {
		t.Errorf("it has %q, and then %q", before, after)
	}
}

func TestExportPassesLargeCellsAndKeepsLinks(t *testing.T) {
	c, name := connect(t), table.Name{Keyspace: "trip", Table: "large"}
	testkit.Check(t, c.CreateTable(t.Context(), table.Def{Name: name}))
	large := strings.Repeat("x", 8<<20)
	for _, cell := range [][3]string{{"a", "1", large}, {"a", "2", large + large + large}, {"b", "1", "x"}, {"b", "2", "x"}, {"c", "1", large + large}} {
		_, err := c.Table(name.Keyspace, name.Table).Put(t.Context(), []byte(cell[0]), []byte(cell[1]), []byte(cell[2]))
		testkit.Check(t, err)
	}
	target := file(t, "target", "old")
	testkit.Check(t, os.Symlink(target, target+".tsv"))
	run(t, "export", name.String(), target+".tsv")
	if content, err := os.ReadFile(target); err != nil || string(content) != "\ufeffkey\t1\t2\na\t"+large+"\t"+large+large+large+"\nb\tx\tx\nc\t"+large+large+"\t\n" {
		t.Errorf("it has %d bytes, %v", len(content), err)
	}
}

func TestCSVKeepsFormulasAsText(t *testing.T) {
	name := newTable(t)
	run(t, "put", name, "@key", "+name==1+1", "minus=-2+3", "number=-2.5")
	got := strings.Fields(run(t, "export", name, "--format", "csv"))
	if want := []string{"key,'+name,minus,number", "'@key,'=1+1,'-2+3,-2.5"}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestFailedExportLeavesTheOldFile(t *testing.T) {
	name := table.Name{Keyspace: "trip", Table: "nested"}
	testkit.Check(t, connect(t).CreateTable(t.Context(), table.Def{Name: name, Super: true}))
	path := file(t, "rows.csv", "old")
	_, failure := try("export", name.String(), path)
	if content, err := os.ReadFile(path); err != nil || string(content) != "old" || !strings.Contains(failure, "use JSON Lines") {
		t.Errorf("it says %s and leaves %q, %v", failure, content, err)
	}
}
