package table

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strings"
	"testing"
)

func ExampleType() {
	events, _ := ParseType("CompositeType(UTF8Type, LongType(reversed=true))")
	older, _ := events.Parse("login:1")
	newer, _ := events.Parse("login:2")
	fmt.Println(events.Format(newer), events.Compare(newer, older))
	// Output: login:2 -1
}

func TestZeroTypeIsBytesType(t *testing.T) {
	if !reflect.DeepEqual(typeNamed("BytesType"), Type{}) || !(Type{}).SortsAsBytes() {
		t.Errorf("the zero Type is %v", Type{})
	}
}

func TestTypeRefusals(t *testing.T) {
	_, err := ParseType("MapType(UTF8Type,\nLongType)" + strings.Repeat(" ", 1000))
	wantRefusal(t, err, `"MapType" is not a supported type`)

	var decoded Type
	wantRefusal(t, json.Unmarshal([]byte(`"SetType"`), &decoded), "SetType")

	long := typeNamed("LongType")
	wantRefusal(t, long.Validate([]byte("42")), `invalid value "42": LongType takes a length of 8, not 2`)
	_, err = long.Parse(strings.Repeat("nine\n", 1000))
	wantRefusal(t, err, "as LongType: expected a whole number")
}

func TestInvalidfKeepsTextAndCause(t *testing.T) {
	err := Invalidf("row %d: %w", 7, io.EOF)
	if err.Error() != "row 7: EOF" || !errors.Is(err, ErrInvalid) || !errors.Is(err, io.EOF) {
		t.Errorf("got %v", err)
	}
	if errors.Is(err, ErrNoTable) || errors.Is(err, ErrExists) {
		t.Error("a plain refusal matches a specific one")
	}
}
