package config

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/acazoo/acazoo/internal/testkit"
)

func file(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "node.yaml")
	testkit.Check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func TestFlagsOverrideTheEnvironmentWhichOverridesTheFile(t *testing.T) {
	path := file(t, "name: n1\ndata: d\ncm: h:1\nport: 7000\nrequest_timeout: 5s\nthrift:\nlog:\n  retention: 1 GB\n")
	t.Setenv("ACAZOO_PORT", "8000")
	t.Setenv("ACAZOO_REQUEST_TIMEOUT", "6s")
	t.Setenv("ACAZOO_STORAGE_MEMTABLE_SIZE", "8MiB")
	n, err := LoadNode(path, []string{"port=9000"})
	testkit.Check(t, err)
	if n.Port != 9000 || n.RequestTimeout != 6*time.Second || n.MemtableSize != 8*MiB || n.LogRetention != GiB {
		t.Errorf("got %+v", n)
	}
	if n.Data != filepath.Join(filepath.Dir(path), "d") {
		t.Errorf("data is %s, not beside the file", n.Data)
	}
}

func TestBadSettingsAreNamed(t *testing.T) {
	for content, want := range map[string]string{
		"durabilty: batch":                `no setting "durabilty"`,
		"durabilty:":                      `no setting "durabilty"`,
		"log: 5":                          `no setting "log"`,
		"durability: never":               "setting durability",
		"request_timeout: 5":              "with a unit",
		"election_timeout: 1ms":           "not between 100ms and 1m0s",
		"port: many":                      "not a whole number",
		"port: [1, 2]":                    "not a list",
		"storage: {memtable_size: lots}":  "not a size",
		"storage: {memtable_size: -1MiB}": "not a size",
		"host: 0.0.0.0":                   "set bind",
		"logging: {level: loud}":          "setting logging.level",
		"port: 1\n  port: 2":              "line 5",
		"\nelection_timout: 1s":           "did you mean election_timeout?",
		"host: k\xf6ln":                   "line 4 is not UTF-8",
		"---\nport: 1":                    "line 4: settings after ---",
		"retention: 1GB":                  "did you mean log.retention?",
		"port: 1\nPORT: 2":                `line 5: "port" is in line 4 already`,
		"\n\nrequest_timeout: 5":          "line 6",
	} {
		_, err := LoadNode(file(t, "name: n1\ndata: d\ncm: h:1\n"+content), nil)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, without %q", content, err, want)
		}
	}
}

func TestFilesAsPeopleSaveThemMeanTheSame(t *testing.T) {
	const clean = "name: n1\ndata: /d\ncm: h:1\nhttp:\n  pprof: true\nstorage:\n  memtable_size: 64MiB\n"
	want, err := LoadNode(file(t, clean), nil)
	testkit.Check(t, err)
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	testkit.Check(t, err)
	forms := []string{wide, "# K\xf6ln\n" + clean, "\ufeff" + clean}
	for _, change := range [][2]string{{"\n", "\r\n"}, {"\n", "\r"}, {"\n", " \n\n"}, {"  ", "\t"}, {": ", ":\u00a0"}, {"storage", "Storage"}, {"64MiB", "64 MB"}, {"true", "Yes"}} {
		forms = append(forms, strings.ReplaceAll(clean, change[0], change[1]))
	}
	for _, form := range forms {
		if got, err := LoadNode(file(t, form), nil); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q gave %+v, %v", form, got, err)
		}
	}
}

func TestSizes(t *testing.T) {
	for text, want := range map[string]Size{"4096": 4096, "10B": 10, "64MB": 64 * MiB, "64 MiB": 64 * MiB, "1.5g": 1536 * MiB} {
		var got Size
		if err := got.UnmarshalText([]byte(text)); err != nil || got != want {
			t.Errorf("%s is %v, %v", text, got, err)
		}
	}
}

// The sample shows every setting commented out, at its default.
func TestSampleAgreesWithTheDefaults(t *testing.T) {
	sample, err := os.ReadFile("../../configs/node.yaml")
	testkit.Check(t, err)
	checkSample(t, string(sample), new(Node).settings(), func(path string) (any, error) {
		n, err := LoadNode(path, nil)
		n.Data = ""
		return n, err
	})
}

func TestManagerSampleAgreesWithTheDefaults(t *testing.T) {
	sample, err := os.ReadFile("../../configs/cm.yaml")
	testkit.Check(t, err)
	checkSample(t, string(sample), new(Manager).settings(), func(path string) (any, error) { return LoadManager(path, nil) })
}

func TestManagerNeedsExactlyOneStore(t *testing.T) {
	for _, overrides := range [][]string{nil, {"data=d", "zookeeper.servers=h:1"}} {
		if _, err := LoadManager("", overrides); err == nil || !strings.Contains(err.Error(), "either") {
			t.Errorf("%q gave %v", overrides, err)
		}
	}
}

func TestThreeMachineExampleLoads(t *testing.T) {
	const dir = "../../configs/three-machines/"
	settings := append(testkit.NewAuthority(t).Settings(), "host=127.0.0.1")
	_, err := LoadManager(dir+"cm.yaml", settings)
	testkit.Check(t, err)
	n, err := LoadNode(dir+"node.yaml", append(settings, "name=db1"))
	if err != nil || n.Data != "/var/lib/acazoo" {
		t.Errorf("got %+v, %v", n, err)
	}
}
