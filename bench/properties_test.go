package bench_test

import (
	"encoding/binary"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/testkit"
)

func TestPropertyFiles(t *testing.T) {
	const text = "recordcount=7 \n# a comment\n! another\nworkload=site.ycsb.workloads.CoreWorkload\n" +
		"table : my\\\n  table\nthreadcount 3\ntarget=50\nmaxexecutiontime=2\noperationcount=1\nreadallfields=False"
	windows := "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n")
	wide := func(order binary.ByteOrder) []byte {
		content, err := binary.Append(nil, order, utf16.Encode([]rune(windows)))
		testkit.Check(t, err)
		return content
	}
	for _, content := range [][]byte{[]byte(text), []byte(windows), wide(binary.LittleEndian), wide(binary.BigEndian)} {
		file := filepath.Join(t.TempDir(), "mine.properties")
		testkit.Check(t, os.WriteFile(file, content, 0o600))
		w := workload(t, file, "operationcount=8", "operationcount=9")
		want := bench.Options{Clients: 3, Rate: 50, Duration: 2 * time.Second, Operations: 9}
		if w.Name != "mine" || w.Records != 7 || w.Table != "mytable" || w.Options != want {
			t.Errorf("%q gave %+v", content, w)
		}
	}
}

func TestBadPropertiesAreExplained(t *testing.T) {
	for override, want := range map[string]string{
		"recordcount":                 `"recordcount" is not NAME=VALUE`,
		"recordcount=1e6":             `recordcount is "1e6", but must be a whole number of at least 1`,
		"fieldcount=0":                "from 1 to 10000",
		"fieldlength=1000000":         "fieldcount times fieldlength",
		"readproportion=NaN":          "from 0 to 1",
		"readproportion=0":            "all operations are 0",
		"requestdistribution=hotspot": "must be uniform or zipfian or latest",
		"readallfields=yes":           "must be true or false",
		"minscanlength=2000":          "exceeds maxscanlength",
		"insertstart=5":               "must be 0",
		"table=":                      "must not be empty",
		"recordcuont=5":               `"recordcuont" is not supported`,
	} {
		if _, err := bench.LoadWorkload("c", []string{override}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %s", override, err, want)
		}
	}
	if _, err := bench.LoadWorkload("g", nil); err == nil || !strings.Contains(err.Error(), "neither a file nor one of") {
		t.Errorf("an unknown workload gave %v", err)
	}
}

func TestNamesAreYCSBs(t *testing.T) {
	for order, want := range map[string][]string{
		"hashed":  {"user6284781860667377211", "user8517097267634966620"},
		"ordered": {"user000", "user001"},
	} {
		f := loadedFake(t, workload(t, "a", "recordcount=2", "zeropadding=3", "insertorder="+order))
		if keys := slices.Sorted(maps.Keys(f.records)); !slices.Equal(keys, want) {
			t.Errorf("the %s keys are %v", order, keys)
		}
		if record := f.records[want[0]]; len(record) != 10 || len(record["field0"]) != 100 || len(record["field9"]) != 100 {
			t.Errorf("the first record is %x", record)
		}
	}
}
