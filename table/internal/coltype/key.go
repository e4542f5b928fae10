package coltype

import (
	"bytes"
	"encoding/binary"
)

// This file and key_number.go define a disk format: no key may ever change.
//
// The keys of one type sort as bytes the way its values do, and none is a
// prefix of another. The second property is what lets keys be concatenated,
// and lets a reversed type simply invert them.

const (
	// keyEmpty is the key of a simple type's empty value. All its other keys
	// begin with a higher byte, which is keyPresent if nothing else needs saying.
	keyEmpty   = 0x00
	keyPresent = 0x01
)

// The key of a composite has keyComponent before each component, and closes
// with one of the other three, chosen by the sign of the last end byte.
const (
	keyEndBefore = 0x01
	keyEnd       = 0x02
	keyComponent = 0x03
	keyEndAfter  = 0x04
)

// Compare orders two values by their keys.
func (t Type) Compare(a, b []byte) int {
	if t.SortsAsBytes() {
		return bytes.Compare(a, b)
	}
	var keyA, keyB [128]byte
	return bytes.Compare(t.AppendKey(keyA[:0], a), t.AppendKey(keyB[:0], b))
}

// AppendKey appends the key of v. An invalid value gets an arbitrary key and
// causes no panic: a table's value type may change under its stored values.
//
// It is the only recursive function here. Were the composite case a second one,
// the compiler would move every caller's buffer to the heap.
func (t Type) AppendKey(dst, v []byte) []byte {
	if !t.class.takesTypes() {
		return t.class.appendSimpleKey(dst, v)
	}
	if t.class == classReversed {
		start := len(dst)
		dst = t.base().AppendKey(dst, v)
		invert(dst[start:])
		return dst
	}
	var end int8
	for i := 0; len(v) > 0; i++ {
		c, rest, err := t.cutComponent(v, i)
		if err != nil {
			break
		}
		dst = append(dst, keyComponent)
		if t.class == classDynamic {
			dst = c.typ.appendRank(dst)
		}
		dst = c.typ.AppendKey(dst, c.value)
		v, end = rest, c.end
	}
	return appendCompositeEnd(dst, end)
}

// appendRank orders the components of a dynamic composite by their types.
func (t Type) appendRank(dst []byte) []byte {
	dst = append(dst, classes[t.class].rank)
	if t.class == classReversed {
		dst = append(dst, classes[t.base().class].rank)
	}
	return dst
}

func appendCompositeEnd(dst []byte, end int8) []byte {
	switch {
	case end < 0:
		return append(dst, keyEndBefore, byte(end))
	case end > 0:
		return append(dst, keyEndAfter, byte(end))
	default:
		return append(dst, keyEnd)
	}
}

func (c class) appendSimpleKey(dst, v []byte) []byte {
	if len(v) == 0 || c.checkLength(len(v)) != nil {
		return append(dst, keyEmpty)
	}
	switch c {
	case classBoolean:
		return append(dst, keyPresent+min(v[0], 1))
	case classInt32, classLong, classCounter, classInteger, classTimestamp:
		return appendIntegerKey(dst, v, isNegative(v))
	case classDate:
		return appendIntegerKey(dst, v, false)
	case classDecimal:
		return appendDecimalKey(dst, v)
	case classFloat, classDouble:
		return appendFloatKey(dst, v)
	case classUUID:
		return appendUUIDKey(dst, v)
	case classTimeUUID:
		const eachByteSigned = 0x8080808080808080
		return appendFlipped(appendUUIDTime(dst, v), v[8:], eachByteSigned)
	case classLexicalUUID:
		dst = append(dst, keyPresent)
		return appendFlipped(appendFlipped(dst, v[:8], signBit), v[8:], signBit)
	default:
		return appendBytesKey(dst, v)
	}
}

// appendBytesKey writes 00 as 01 01 and 01 as 01 02, which frees 00 to end the
// key. Text thus costs one byte more than its length.
func appendBytesKey(dst, v []byte) []byte {
	copied := 0
	for i, b := range v {
		if b <= 0x01 {
			dst = append(append(dst, v[copied:i]...), 0x01, b+1)
			copied = i + 1
		}
	}
	return append(append(dst, v[copied:]...), 0x00)
}

// appendUUIDKey leads with the version in the high nibble, whatever it is.
func appendUUIDKey(dst, uuid []byte) []byte {
	version := uuidVersion(uuid)
	if version == 1 {
		return append(appendUUIDTime(dst, uuid), uuid[8:]...)
	}
	return append(append(dst, version<<4|keyPresent), uuid...)
}

// appendUUIDTime appends the version nibble and the 60-bit time after it.
func appendUUIDTime(dst, uuid []byte) []byte {
	return append(dst, uuid[6], uuid[7], uuid[4], uuid[5], uuid[0], uuid[1], uuid[2], uuid[3])
}

// appendFlipped appends an 8-byte word with the bits of mask inverted.
func appendFlipped(dst, word []byte, mask uint64) []byte {
	return binary.BigEndian.AppendUint64(dst, binary.BigEndian.Uint64(word)^mask)
}

func invert(b []byte) {
	for i := range b {
		b[i] = ^b[i]
	}
}
