package coltype

import (
	"encoding/hex"
	"flag"
	"log"
	"strings"
	"testing"
)

// TestMain fixes the seed of the property tests. Run them with -rapid.seed=0
// for a random one.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		log.Fatal(err)
	}
	m.Run()
}

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func mustParseName(t failer, name string) Type {
	t.Helper()
	typ, err := ParseName(name)
	if err != nil {
		t.Fatalf("ParseName(%q): %v", name, err)
	}
	return typ
}

// unhex reads hex digits, which spaces may group.
func unhex(t failer, digits string) []byte {
	t.Helper()
	v, err := hex.DecodeString(strings.ReplaceAll(digits, " ", ""))
	if err != nil {
		t.Fatalf("bad test data %q: %v", digits, err)
	}
	return v
}

func wantError(t *testing.T, input string, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("%.100s: got error %v, want one with %q", input, err, want)
	}
}
