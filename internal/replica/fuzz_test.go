package replica

import (
	"reflect"
	"testing"

	"github.com/acazoo/acazoo/internal/native"
)

// FuzzStoredForms tries the same bytes as a log entry and as each kind of record.
func FuzzStoredForms(f *testing.F) {
	f.Add([]byte(newRecordCommand(kindRecord, native.RequestID{1}, []byte("key"), []byte("value"))))
	f.Add((&retryPage{horizon: 1, records: []retryRecord{{outcome: outcome{stamp: 2, count: 3, kind: kindCount}}}}).encode())
	f.Add([]byte(`{"version":1,"ranges":[{"group":"g1","start":"0","end":"0"}],"schema":{"keyspaces":[{"name":"app","tables":[{"id":1}]}]}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if c, err := parseCommand(data); err == nil {
			if key, value, _ := c.record(); len(key)+len(value)+len(c.updates()) > len(c.body()) || c.outcome().kind != c.kind() {
				t.Fatalf("the parts of %x are more than the whole", data)
			}
		}
		if page, err := parseRetryPage(data); err == nil {
			if again, err := parseRetryPage(page.encode()); err != nil || !reflect.DeepEqual(again, page) {
				t.Fatalf("%+v came back as %+v, %v", page, again, err)
			}
		}
		if part, err := native.DecodeBatchPart(data); err == nil && len(part.Tables) != len(part.Mutations) {
			t.Fatalf("a batch has %d mutations for %d tables", len(part.Mutations), len(part.Tables))
		}
		if c, err := new(Replica).parseConfig(data, new(native.Intake)); err == nil && c.describe(1) == "" {
			t.Fatal("a table has no description")
		}
	})
}
