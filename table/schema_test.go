package table

import (
	"errors"
	"math"
	"testing"
)

func TestLookup(t *testing.T) {
	built := mustApply(t, &Schema{}, createApp(&Def{Name: posts}, standard))
	literal := &Schema{Keyspaces: built.Keyspaces}
	for _, s := range []*Schema{built, literal} {
		if def := mustTable(t, s, users); def.ID != 2 {
			t.Errorf("%s has ID %d, want 2", users, def.ID)
		}
		if s.Keyspace("app") == nil || s.Keyspace("APP") != nil {
			t.Error("keyspaces are not found by their exact names")
		}
		for _, missing := range []Name{{}, {"app", ""}, {"app", "USERS"}, {"no\nsuch", "users"}} {
			_, err := s.Table(missing)
			wantRefusal(t, err, "unconfigured columnfamily")
			if !errors.Is(err, ErrNoTable) {
				t.Errorf("%q does not match ErrNoTable", err)
			}
		}
	}
}

func TestUUIDShowsTheVersion(t *testing.T) {
	for version, want := range map[uint64]string{
		0:              "aca20000-0000-8000-8000-000000000000",
		26:             "aca20000-0000-8000-8000-00000000001a",
		math.MaxUint64: "aca20000-ffff-8000-8000-ffffffffffff",
	} {
		if got := (&Schema{Version: version}).UUID(); got != want {
			t.Errorf("version %d has UUID %s, want %s", version, got, want)
		}
	}
}
