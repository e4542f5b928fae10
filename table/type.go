package table

import "github.com/acazoo/acazoo/table/internal/coltype"

// Type says which byte strings are valid as a key, name or value, and in which
// order they sort. The zero value is BytesType. Two types are the same if their
// String results are.
type Type struct {
	impl coltype.Type
}

// ParseType returns the type with a Cassandra class name, short or qualified,
// such as "LongType" or "CompositeType(UTF8Type,TimeUUIDType(reversed=true))".
// The empty name is BytesType. A name may have 4096 bytes and nest 8 deep.
func ParseType(name string) (Type, error) {
	impl, err := coltype.ParseName(name)
	if err != nil {
		return Type{}, Invalidf("type %.128q: %w", name, err)
	}
	return Type{impl}, nil
}

// String returns the type's name, fully qualified at every level.
func (t Type) String() string { return t.impl.String() }

// MarshalText returns the type's name, as String does.
func (t Type) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalText reads a type's name, as ParseType does.
func (t *Type) UnmarshalText(text []byte) error {
	parsed, err := ParseType(string(text))
	if err == nil {
		*t = parsed
	}
	return err
}

// IsCounter reports whether t is CounterColumnType.
func (t Type) IsCounter() bool { return t.impl.IsCounter() }

// Validate refuses v unless it is a value of the type. The empty value belongs
// to every type.
func (t Type) Validate(v []byte) error { return t.validateAs("value", v) }

// validateAs is Validate for bytes that a refusal should call what.
func (t Type) validateAs(what string, v []byte) error {
	if err := t.impl.Validate(v); err != nil {
		return Invalidf("invalid %s %s: %w", what, quote(Type{}, v), err)
	}
	return nil
}

// Compare returns -1, 0 or +1 as a sorts before, with or after b. Invalid
// values sort in an arbitrary but consistent order.
func (t Type) Compare(a, b []byte) int { return t.impl.Compare(a, b) }

// SortsAsBytes reports whether Compare is the same as bytes.Compare.
func (t Type) SortsAsBytes() bool { return t.impl.SortsAsBytes() }

// AppendKey appends the sort key of the valid value v to dst. Keys sort as
// bytes the way Compare sorts their values, values that compare equal have the
// same key, and no key is a prefix of another. The key of a value is the same
// in every release, and is at most twice its length plus one byte.
//
// The empty value has a key like any other, the highest one under ReversedType.
// It does not stand for the open end of a Range.
func (t Type) AppendKey(dst, v []byte) []byte { return t.impl.AppendKey(dst, v) }

// Format returns v as printable text, which Parse reads back as a value that
// compares equal. A value that has no natural form, or is invalid, is given as
// 0x and its bytes in hex.
func (t Type) Format(v []byte) string { return t.impl.Format(v) }

// Parse returns the value that a person means by text, such as 42, 1.5, true,
// an RFC 3339 time, a UUID, an IP address, or a:b for a composite. For every
// type, 0x and pairs of hex digits give the value's bytes directly.
func (t Type) Parse(text string) ([]byte, error) {
	v, err := t.impl.Parse(text)
	if err != nil {
		return nil, Invalidf("cannot read %s as %.128s: %w", quoteText(text), t.impl.ShortName(), err)
	}
	return v, nil
}
