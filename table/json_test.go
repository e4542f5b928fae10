package table

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"reflect"
	"slices"
	"testing"
)

func encode(t *testing.T, v any) string {
	t.Helper()
	encoded, err := json.Marshal(v)
	if err != nil {
		t.Fatal(err)
	}
	return string(encoded)
}

// checkStoredAs checks that v encodes as stored, and that stored decodes to v.
func checkStoredAs[T any](t *testing.T, v *T, stored string) {
	t.Helper()
	if got := encode(t, v); got != stored {
		t.Errorf("encoded as\n%s\nwant\n%s", got, stored)
	}
	decoded := new(T)
	if err := json.Unmarshal([]byte(stored), decoded); err != nil || !reflect.DeepEqual(decoded, v) {
		t.Errorf("decoded as %+v, %v, want %+v", decoded, err, v)
	}
}

// Running clusters hold schemas in this format, so the file must not change.
func TestSchemaFormat(t *testing.T) {
	s := mustApply(t, &Schema{}, createApp(), Change{CreateTable: &Def{
		Name:           users,
		Super:          true,
		Comparator:     typeNamed("CompositeType(UTF8Type,LongType(reversed=true))"),
		Subcomparator:  typeNamed("AsciiType"),
		KeyType:        typeNamed("UUIDType"),
		Columns:        []ColumnDef{{Name: []byte("age"), ValueType: typeNamed("Int32Type")}},
		GCGraceSeconds: DefaultGCGraceSeconds,
		DefaultTTL:     60,
		Comment:        "people",
		Options:        map[string]string{"caching": "KEYS_ONLY"},
	}})
	golden, err := os.ReadFile("testdata/schema.json")
	if err != nil {
		t.Fatal(err)
	}
	var stored bytes.Buffer
	if err := json.Compact(&stored, golden); err != nil {
		t.Fatal(err)
	}
	checkStoredAs(t, s, stored.String())
	checkStoredAs(t, &Schema{}, `{"version":0,"last_id":0}`)
	checkStoredAs(t, mustApply(t, s, Change{DropKeyspace: "app"}), `{"version":3,"last_id":1}`)
}

func TestChangeFormat(t *testing.T) {
	const (
		keyspace  = `{"name":"app","strategy":"","durable_writes":false}`
		name      = `{"keyspace":"app","table":"users"}`
		bytesType = `"org.apache.cassandra.db.marshal.BytesType"`
		def       = `{"name":` + name + `,"id":0,"comparator":` + bytesType + `,"key_type":` + bytesType +
			`,"value_type":` + bytesType + `,"gc_grace_seconds":0}`
	)
	for stored, change := range map[string]*Change{
		`{"create_keyspace":` + keyspace + `}`: {CreateKeyspace: &Keyspace{Name: "app"}},
		`{"update_keyspace":` + keyspace + `}`: {UpdateKeyspace: &Keyspace{Name: "app"}},
		`{"drop_keyspace":"app"}`:              {DropKeyspace: "app"},
		`{"create_table":` + def + `}`:         {CreateTable: &Def{Name: users}},
		`{"update_table":` + def + `}`:         {UpdateTable: &Def{Name: users}},
		`{"drop_table":` + name + `}`:          {DropTable: &users},
	} {
		checkStoredAs(t, change, stored)
	}
}

func TestDamagedSchemasDoNotLoad(t *testing.T) {
	for _, stored := range []string{
		`{"version":-1}`,
		`{"keyspaces":[null]}`,
		`{"keyspaces":[{"tables":[null]}]}`,
		`{"keyspaces":[{"tables":[{"comparator":"NoSuchType"}]}]}`,
	} {
		if err := json.Unmarshal([]byte(stored), new(Schema)); err == nil {
			t.Errorf("%s loads", stored)
		}
	}
}

func TestTimestampsSurviveJSON(t *testing.T) {
	want := []Timestamp{{}, At(0), At(-7)}
	encoded, err := json.Marshal(want)
	var got []Timestamp
	if err := errors.Join(err, json.Unmarshal(encoded, &got)); err != nil || !slices.Equal(got, want) {
		t.Errorf("%s gave %v, %v", encoded, got, err)
	}
}
