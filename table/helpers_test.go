package table

import (
	"errors"
	"strings"
	"testing"
)

var users = Name{Keyspace: "app", Table: "users"}

func typeNamed(name string) Type {
	t, err := ParseType(name)
	if err != nil {
		panic(err)
	}
	return t
}

func int32Bytes(n byte) []byte { return []byte{0, 0, 0, n} }

func mustApply(t *testing.T, s *Schema, changes ...Change) *Schema {
	t.Helper()
	for _, c := range changes {
		var err error
		if s, err = s.Apply(c); err != nil {
			t.Fatal(err)
		}
	}
	return s
}

// wantRefusal checks that err is a short, single-line refusal that says want,
// or that there is no error if want is empty.
func wantRefusal(t *testing.T, err error, want string) {
	t.Helper()
	switch {
	case want == "" && err == nil:
	case want == "" || !errors.Is(err, ErrInvalid) || !strings.Contains(err.Error(), want):
		t.Errorf("got error %v, want refusal %q", err, want)
	case len(err.Error()) > 500 || strings.ContainsAny(err.Error(), "\n\x00"):
		t.Errorf("the refusal repeats its input unguarded: %.600q", err)
	}
}
