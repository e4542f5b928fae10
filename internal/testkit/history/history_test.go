package history

import (
	"errors"
	"testing"
)

func TestCheck(t *testing.T) {
	type event struct {
		Call
		Result
		err error
	}
	lost := errors.New("no answer")
	read := func(value int64) event { return event{Result: Result{Value: value}} }
	put := func(value int64, err error) event { return event{Call: Call{Kind: Put, Value: value}, err: err} }
	for name, c := range map[string]struct {
		valid  bool
		events []event
	}{
		"a write in doubt lands late": {true, []event{put(1, lost), read(0), read(1)}},
		"a lost write":                {false, []event{put(1, nil), read(0)}},
		"a refused write shows":       {false, []event{put(1, ErrNotApplied), read(1)}},
		"a write applied twice":       {false, []event{put(1, lost), read(1), put(2, nil), read(1)}},
		"an addition applied twice":   {false, []event{{Call: Call{Kind: Add, Value: 3}}, read(6)}},
		"a swap from a stale value":   {false, []event{put(1, nil), {Call: Call{Kind: Swap, Value: 2}}}},
	} {
		var h History
		for _, e := range c.events {
			_, _ = h.Record(e.Call, func() (Result, error) { return e.Result, e.err })
		}
		if err := h.Check(0); (err == nil) != c.valid {
			t.Errorf("%s: %v", name, err)
		}
	}
}
