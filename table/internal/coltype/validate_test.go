package coltype

import (
	"encoding/hex"
	"strings"
	"testing"
)

const (
	pairType    = "CompositeType(AsciiType,Int32Type)"
	dynamicType = "DynamicCompositeType(s=>UTF8Type,L=>LongType(reversed=true))"
)

// spelled returns, in hex, a dynamic component's header with a type's name.
func spelled(name string) string { return hex.EncodeToString(withLength([]byte(name))) }

var invalidValues = []struct{ typ, value, want string }{
	{"AsciiType", "61 80", "byte 0x80"},
	{"UTF8Type", "80", "UTF-8"},
	{"UTF8Type", "c3", "UTF-8"},
	{"UTF8Type", "c3 41", "UTF-8"},
	{"UTF8Type", "c0 81", "UTF-8"},
	{"UTF8Type", "c1 80", "UTF-8"},
	{"UTF8Type", "e0 9f 80", "UTF-8"},
	{"UTF8Type", "f0 8f 80 80", "UTF-8"},
	{"UTF8Type", "f1 80 80 c0", "UTF-8"},
	{"UTF8Type", "f8 80 80 80 80", "UTF-8"},
	{"BooleanType", "0000", "length of 1, not 2"},
	{"Int32Type", "0000000000000000", "length of 4, not 8"},
	{"FloatType", "00", "length of 4,"},
	{"LongType", "00000000", "length of 8,"},
	{"CounterColumnType", "00", "length of 8,"},
	{"DoubleType", "00000000", "length of 8,"},
	{"DateType", "00", "length of 8,"},
	{"TimestampType", "00", "length of 8,"},
	{"UUIDType", "00", "length of 16,"},
	{"LexicalUUIDType", "00", "length of 16,"},
	{"TimeUUIDType", "00", "length of 16,"},
	{"TimeUUIDType", "00000000 0000 4000 8000 000000000000", "version 1, not 4"},
	{"InetAddressType", "0000000000", "4 or 16, not 5"},
	{"DecimalType", "000000", "4 to 65535, not 3"},
	{"DecimalType", strings.Repeat("01", 65536), "4 to 65535, not 65536"},
	{"ReversedType(LongType)", "00", "length of 8,"},
	{pairType, "00", "component 1: it is cut short"},
	{pairType, "0002 61", "cut short"},
	{pairType, "0001 61", "cut short"},
	{pairType, "0001 61 00 0001 07 00", "component 2: Int32Type"},
	{pairType, "0001 61 01 0000 00", "non-zero end byte"},
	{pairType, "0000 00 0000 00 0000 00", "component 3: the type declares only 2"},
	{pairType, "ffff" + strings.Repeat("61", 65535) + "00", "reserved"},
	{dynamicType, "80", "cut short"},
	{dynamicType, "8078 0000 00", "alias 'x' is not declared"},
	{dynamicType, "804c 0001 07 00", "LongType takes"},
	{dynamicType, spelled("MapType") + "0000 00", "not a supported type"},
	{dynamicType, spelled("CounterColumnType") + "0000 00", "cannot be a component"},
	{dynamicType, spelled("DynamicCompositeType") + "0000 00", "cannot be a component"},
}

func TestInvalidValuesAreRefused(t *testing.T) {
	for _, c := range invalidValues {
		wantError(t, c.typ+" "+c.value, mustParseName(t, c.typ).Validate(unhex(t, c.value)), c.want)
	}
}

func TestUnusualValuesAreValid(t *testing.T) {
	for _, c := range []struct{ typ, value string }{
		{"UTF8Type", "61 c080 c3a9 e0a080 f0908080"},
		{"UTF8Type", "eda080"},
		{"UTF8Type", "f7bfbfbf"},
		{"DecimalType", "00000000"},
		{pairType, "0001 61 80"},
		{dynamicType, spelled(javaPackage+"BooleanType") + "0001 01 00"},
		{dynamicType, spelled("BooleanType(reversed=true)") + "0001 01 00"},
	} {
		if err := mustParseName(t, c.typ).Validate(unhex(t, c.value)); err != nil {
			t.Errorf("%s refuses %s: %v", c.typ, c.value, err)
		}
	}
}
