package thriftapi_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
)

// This file sums up replies and checks them.

// outline lists names, as in "a b" or "s(a b) t(a)", and counters as "a=1".
func outline(results ...*cassandra.ColumnOrSuperColumn) string {
	var parts []string
	for _, result := range results {
		if c := result.Column; c != nil {
			parts = append(parts, string(c.Name))
		}
		if c := result.CounterColumn; c != nil {
			parts = append(parts, fmt.Sprintf("%s=%d", c.Name, c.Value))
		}
		var within []*cassandra.ColumnOrSuperColumn
		if super := result.SuperColumn; super != nil {
			for _, c := range super.Columns {
				within = append(within, &cassandra.ColumnOrSuperColumn{Column: c})
			}
			parts = append(parts, fmt.Sprintf("%s(%s)", super.Name, outline(within...)))
		}
		if super := result.CounterSuperColumn; super != nil {
			for _, c := range super.Columns {
				within = append(within, &cassandra.ColumnOrSuperColumn{CounterColumn: c})
			}
			parts = append(parts, fmt.Sprintf("%s(%s)", super.Name, outline(within...)))
		}
	}
	return strings.Join(parts, " ")
}

// outlineRows lists keys with their columns, as in "k:a,b ghost:".
func outlineRows(rows []*cassandra.KeySlice) string {
	var parts []string
	for _, row := range rows {
		parts = append(parts, string(row.Key)+":"+strings.ReplaceAll(outline(row.Columns...), " ", ","))
	}
	return strings.Join(parts, " ")
}

func keysOf(rows []*cassandra.KeySlice) (keys []string) {
	for _, row := range rows {
		keys = append(keys, string(row.Key))
	}
	return keys
}

func errorOf[T any](_ T, err error) error { return err }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError[E error](t *testing.T, err error) E {
	t.Helper()
	found, ok := errors.AsType[E](err)
	if !ok {
		t.Fatalf("got %v, want a %T", err, found)
	}
	return found
}

// wantEqual tells unset fields from empty ones, as clients do.
func wantEqual[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		gotText, _ := json.Marshal(got)
		wantText, _ := json.Marshal(want)
		t.Errorf("\n got %s\nwant %s", gotText, wantText)
	}
}

func wantRefusal(t *testing.T, err error, text string) {
	t.Helper()
	if why := wantError[*cassandra.InvalidRequestException](t, err).Why; !strings.Contains(why, text) {
		t.Errorf("%q lacks %q", why, text)
	}
}

func wantApplicationException(t *testing.T, err error, text string) {
	t.Helper()
	if exception := wantError[thrift.TApplicationException](t, err); !strings.Contains(exception.Error(), text) {
		t.Errorf("%q lacks %q", exception, text)
	}
}
