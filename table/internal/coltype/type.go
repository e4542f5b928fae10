// Package coltype implements the column types: their names, which values they
// admit, how those sort, and how people write them.
package coltype

import "strings"

// Type is a column type. The zero value is BytesType.
type Type struct {
	class class
	// params holds the base of a reversed type, the components of a composite,
	// or the aliased types of a dynamic composite.
	params []Type
	// aliases names the params of a dynamic composite, one byte each, ascending.
	aliases string
}

// class is a type without its parameters.
type class uint8

const (
	classBytes class = iota
	classASCII
	classUTF8
	classInet
	classBoolean
	classInt32
	classLong
	classCounter
	classInteger
	classDecimal
	classFloat
	classDouble
	classDate
	classTimestamp
	classUUID
	classTimeUUID
	classLexicalUUID
	classReversed
	classComposite
	classDynamic
)

var classes = [...]struct {
	name string
	// size is the length of every non-empty value, or 0 if lengths vary.
	size int
	// rank stands for the class in the key of a dynamic composite, so it is
	// part of the disk format. Ranks ascend with the names, and leave gaps for
	// new classes. A class that cannot be such a component has none.
	rank byte
}{
	classASCII:       {"AsciiType", 0, 0x08},
	classBoolean:     {"BooleanType", 1, 0x10},
	classBytes:       {"BytesType", 0, 0x18},
	classComposite:   {"CompositeType", 0, 0},
	classCounter:     {"CounterColumnType", 8, 0},
	classDate:        {"DateType", 8, 0x28},
	classDecimal:     {"DecimalType", 0, 0x30},
	classDouble:      {"DoubleType", 8, 0x38},
	classDynamic:     {"DynamicCompositeType", 0, 0},
	classFloat:       {"FloatType", 4, 0x48},
	classInet:        {"InetAddressType", 0, 0x50},
	classInt32:       {"Int32Type", 4, 0x58},
	classInteger:     {"IntegerType", 0, 0x60},
	classLexicalUUID: {"LexicalUUIDType", 16, 0x68},
	classLong:        {"LongType", 8, 0x70},
	classReversed:    {"ReversedType", 0, 0x80},
	classTimeUUID:    {"TimeUUIDType", 16, 0x90},
	classTimestamp:   {"TimestampType", 8, 0x98},
	classUTF8:        {"UTF8Type", 0, 0xa8},
	classUUID:        {"UUIDType", 16, 0xb0},
}

func (c class) String() string { return classes[c].name }

func (c class) takesTypes() bool {
	return c == classReversed || c == classComposite || c == classDynamic
}

func reversed(base Type) Type { return Type{class: classReversed, params: []Type{base}} }

// base returns the type that a reversed type inverts.
func (t Type) base() Type { return t.params[0] }

// aliased returns the type that a dynamic composite declares under alias.
func (t Type) aliased(alias byte) (Type, bool) {
	i := strings.IndexByte(t.aliases, alias)
	if i < 0 {
		return Type{}, false
	}
	return t.params[i], true
}

// IsCounter reports whether t is CounterColumnType.
func (t Type) IsCounter() bool { return t.class == classCounter }

// SortsAsBytes reports whether values sort as plain unsigned bytes.
func (t Type) SortsAsBytes() bool {
	return t.class == classBytes || t.class == classASCII || t.class == classUTF8 || t.class == classInet
}

// Extends reports whether every value of old is valid for t and has the same
// key under both.
func (t Type) Extends(old Type) bool {
	switch t.class {
	case classBytes:
		return old.SortsAsBytes()
	case classUTF8:
		return old.class == classUTF8 || old.class == classASCII
	case classLong, classTimestamp:
		return old.class == classLong || old.class == classTimestamp
	case classInteger:
		return old.class == classInteger || old.class == classInt32 ||
			old.class == classLong || old.class == classTimestamp
	case classReversed, classComposite:
		return old.class == t.class && t.extendsParams(old)
	case classDynamic:
		return old.class == t.class && t.keepsAliases(old)
	default:
		return old.class == t.class
	}
}

func (t Type) extendsParams(old Type) bool {
	for i, was := range old.params {
		if i >= len(t.params) || !t.params[i].Extends(was) {
			return false
		}
	}
	return true
}

// keepsAliases demands the very same types, because a component's class is
// part of its key.
func (t Type) keepsAliases(old Type) bool {
	for i, was := range old.params {
		if now, ok := t.aliased(old.aliases[i]); !ok || now.String() != was.String() {
			return false
		}
	}
	return true
}
