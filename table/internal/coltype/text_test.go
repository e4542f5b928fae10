package coltype

import (
	"bytes"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// writtenValues holds texts that Format gives and Parse reads exactly.
var writtenValues = []struct{ typ, text, value string }{
	{"LongType", "", ""},
	{"BytesType", "é b", "c3a9 20 62"},
	{"BytesType", "0x00ff", "00ff"},
	{"BytesType", "0x", "3078"},
	{"BytesType", "0xfoo", "3078666f6f"},
	{"UTF8Type", "0x30783431", "30783431"},
	{"UTF8Type", "0x1b5b324a", "1b5b324a"},
	{"BooleanType", "true", "01"},
	{"BooleanType", "false", "00"},
	{"Int32Type", "-2", "fffffffe"},
	{"CounterColumnType", "42", "000000000000002a"},
	{"ReversedType(LongType)", "42", "000000000000002a"},
	{"IntegerType", "0", "00"},
	{"IntegerType", "128", "0080"},
	{"IntegerType", "-128", "80"},
	{"IntegerType", "-18446744073709551616", "ff 0000000000000000"},
	{"IntegerType", "0x" + strings.Repeat("11", 1025), strings.Repeat("11", 1025)},
	{"DecimalType", "7", "00000000 07"},
	{"DecimalType", "1.50", "00000002 0096"},
	{"DecimalType", "-0.005", "00000003 fb"},
	{"DecimalType", "5e2", "fffffffe 05"},
	{"DecimalType", "1e-2147483647", "7fffffff 01"},
	{"DecimalType", "1e2147483648", "80000000 01"},
	{"FloatType", "0.1", "3dcccccd"},
	{"DoubleType", "-0", "8000000000000000"},
	{"DoubleType", "+Inf", "7ff0000000000000"},
	{"TimestampType", "1970-01-01T00:00:01.5Z", "00000000000005dc"},
	{"DateType", "1969-12-31T23:59:59.999Z", "ffffffffffffffff"},
	{"TimestampType", "9223372036854775807", "7fffffffffffffff"},
	{"TimeUUIDType", "00010203-0405-1607-8809-0a0b0c0d0e0f", "00010203 0405 1607 8809 0a0b0c0d0e0f"},
	{"InetAddressType", "192.0.2.1", "c0000201"},
	{"InetAddressType", "::ffff:192.0.2.1", "00000000000000000000ffff c0000201"},
	{pairType, "a:7", "0001 61 00 0004 00000007 00"},
	{pairType, "a", "0001 61 00"},
	{pairType, ":", "0000 00 0000 00"},
	{pairType, `\:\\`, "0002 3a5c 00"},
	{pairType, "0x00:7", "0001 00 00 0004 00000007 00"},
	{pairType, "0x000000", "0000 00"},
	{pairType, "0x00016101", "0001 61 01"},
	{"CompositeType(AsciiType," + pairType + ")", "a:0x00016200", "0001 61 00 0004 00016200 00"},
	{dynamicType, "s@a@b:L@7", "8073 0003 614062 00 804c 0008 0000000000000007 00"},
	{dynamicType, "BooleanType@true", spelled("BooleanType") + "0001 01 00"},
}

func TestWrittenValues(t *testing.T) {
	for _, c := range writtenValues {
		typ, v := mustParseName(t, c.typ), unhex(t, c.value)
		if got := typ.Format(v); got != c.text {
			t.Errorf("%s writes %x as %q, want %q", c.typ, v, got, c.text)
		}
		if got, err := typ.Parse(c.text); err != nil || !bytes.Equal(got, v) {
			t.Errorf("%s reads %q as %x, %v, want %x", c.typ, c.text, got, err, v)
		}
	}
}

func TestOtherSpellings(t *testing.T) {
	for _, c := range []struct{ typ, text, want string }{
		{"BooleanType", "TRUE", "true"},
		{"Int32Type", "0x0000002A", "42"},
		{"DecimalType", "+.5E1", "5"},
		{"DoubleType", "nan", "NaN"},
		{"TimestampType", "1000", "1970-01-01T00:00:01Z"},
		{"TimestampType", "2024-02-29", "2024-02-29T00:00:00Z"},
		{"TimestampType", "2024-02-29T02:00:00+02:00", "2024-02-29T00:00:00Z"},
		{"UUIDType", "0A0B0C0D-0000-4000-8000-000000000000", "0a0b0c0d-0000-4000-8000-000000000000"},
	} {
		typ := mustParseName(t, c.typ)
		if v, err := typ.Parse(c.text); err != nil || typ.Format(v) != c.want {
			t.Errorf("%s reads %q as %q, %v, want %q", c.typ, c.text, typ.Format(v), err, c.want)
		}
	}
}

func TestBadTextIsRefused(t *testing.T) {
	for _, c := range []struct{ typ, text, want string }{
		{"AsciiType", "é", "does not take the byte"},
		{"BooleanType", "yes", "true or false"},
		{"Int32Type", "2147483648", "32 signed bits"},
		{"LongType", "0x2a", "length of 8"},
		{"IntegerType", "1.5", "whole number"},
		{"IntegerType", strings.Repeat("9", 2501), "more than 2500 digits"},
		{"DecimalType", strings.Repeat("9", 2501), "more than 2500 digits"},
		{"DecimalType", ".", "expected a number"},
		{"DecimalType", ".-5", "expected a number"},
		{"DecimalType", "1e", "expected a number"},
		{"DecimalType", "1e-2147483648", "out of range"},
		{"DecimalType", "1e99999999999999999999", "out of range"},
		{"FloatType", "1e39", "32-bit float"},
		{"TimestampType", "noon", "expected a time"},
		{"TimestampType", "2024-02-29T00:00:00.0001Z", "finer than a millisecond"},
		{"UUIDType", "0001020304054607-8809-0a0b0c0d0e0f", "8-4-4-4-12"},
		{"TimeUUIDType", "00010203-0405-4607-8809-0a0b0c0d0e0f", "version 1"},
		{"InetAddressType", "fe80::1%eth0", "IPv4 or IPv6"},
		{pairType, "a:b", "component 2: expected a whole number"},
		{pairType, "a:1:2", "declares only 2"},
		{pairType, `a\`, "backslash"},
		{pairType, `a\n`, "backslash"},
		{pairType, strings.Repeat("a", 65536), "longer than 65535"},
		{dynamicType, "a", "ALIAS@value"},
		{dynamicType, "x@a", "not declared"},
		{dynamicType, "SetType@a", "not a supported type"},
	} {
		_, err := mustParseName(t, c.typ).Parse(c.text)
		wantError(t, c.typ+" "+c.text, err, c.want)
	}
}

func checkReadsBack(t failer, typ Type, v []byte) {
	t.Helper()
	text := typ.Format(v)
	if back, err := typ.Parse(text); err != nil || typ.Compare(back, v) != 0 || formatPrintable(text) != text {
		t.Fatalf("%s writes %x as %q, and reads that as %x, %v", typ.ShortName(), v, text, back, err)
	}
}

func TestTextReadsBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for _, m := range append([]model{anyModel(t, 1), anyModel(t, 3)}, simpleModels...) {
			typ := mustParseName(t, m.name)
			for _, v := range rapid.SliceOfN(m.values, 6, 6).Draw(t, "values") {
				checkReadsBack(t, typ, v)
			}
		}
	})
}

func FuzzValue(f *testing.F) {
	for _, c := range writtenValues {
		f.Add(c.typ, unhex(f, c.value))
	}
	for _, c := range invalidValues {
		f.Add(c.typ, unhex(f, c.value))
	}
	f.Fuzz(func(t *testing.T, name string, v []byte) {
		typ, err := ParseName(name)
		if err != nil {
			return
		}
		if key := typ.AppendKey(nil, v); len(key) == 0 || len(key) > 2*len(v)+1 {
			t.Fatalf("%s gives %x a key of %d bytes", name, v, len(key))
		}
		if typ.Validate(v) == nil {
			checkReadsBack(t, typ, v)
		} else if text := typ.Format(v); text != formatRaw(v) {
			t.Fatalf("%s writes the invalid %x as %q", name, v, text)
		}
	})
}

func FuzzText(f *testing.F) {
	for _, c := range writtenValues {
		f.Add(c.typ, c.text)
	}
	f.Fuzz(func(t *testing.T, name, text string) {
		typ, err := ParseName(name)
		if err != nil {
			return
		}
		if v, err := typ.Parse(text); err == nil {
			checkReadsBack(t, typ, v)
		}
	})
}
