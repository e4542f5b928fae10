package coltype

import (
	"bytes"
	"encoding/binary"
	"math"
)

const signBit = 1 << 63

// The key of an integer is a length and then its bytes without sign padding.
// The length is keyZero+n, or keyHuge and n in four bytes. A negative number
// has it inverted, since there the longer number is the lower one.
const (
	keyZero = 0x80
	keyHuge = 0xfe
)

func appendIntegerKey(dst, v []byte, negative bool) []byte {
	var padding byte
	if negative {
		padding = 0xff
	}
	for len(v) > 0 && v[0] == padding {
		v = v[1:]
	}
	start := len(dst)
	if len(v) < keyHuge-keyZero {
		dst = append(dst, keyZero+byte(len(v)))
	} else {
		dst = binary.BigEndian.AppendUint32(append(dst, keyHuge), uint32(len(v)))
	}
	if negative {
		invert(dst[start:])
	}
	return append(dst, v...)
}

const (
	keyDecimalNegative = 0x01
	keyDecimalZero     = 0x02
	keyDecimalPositive = 0x03
)

// appendDecimalKey writes the number as ±0.digits × 10^exponent, so the scale
// is only ever added to, never multiplied out. After the sign come the integer
// key of the exponent and the digits without trailing zeros, each as a nibble
// of digit+1, up to a zero nibble. A negative number inverts both.
func appendDecimalKey(dst, v []byte) []byte {
	var small [20]byte
	digits, negative := bytes.CutPrefix(appendIntegerText(small[:0], v[scaleBytes:]), []byte("-"))
	exponent := int64(len(digits)) - readInt(v[:scaleBytes])
	digits = bytes.TrimRight(digits, "0")
	switch {
	case len(digits) == 0:
		return append(dst, keyDecimalZero)
	case negative:
		dst = append(dst, keyDecimalNegative)
	default:
		dst = append(dst, keyDecimalPositive)
	}

	start := len(dst)
	var word [8]byte
	binary.BigEndian.PutUint64(word[:], uint64(exponent))
	dst = appendIntegerKey(dst, word[:], exponent < 0)
	nibble := func(i int) byte {
		if i >= len(digits) {
			return 0
		}
		return digits[i] - '0' + 1
	}
	for i := 0; i <= len(digits); i += 2 {
		dst = append(dst, nibble(i)<<4|nibble(i+1))
	}
	if negative {
		invert(dst[start:])
	}
	return dst
}

// appendFloatKey takes an IEEE number of either size. Its bits sort as an
// unsigned integer once a negative number's are all inverted and any other's
// sign is set. All NaNs share one key, the highest.
func appendFloatKey(dst, v []byte) []byte {
	if math.IsNaN(readFloat(v)) {
		return append(dst, keyPresent+1)
	}
	dst = append(append(dst, keyPresent), v...)
	bits := dst[len(dst)-len(v):]
	if isNegative(v) {
		invert(bits)
	} else {
		bits[0] |= 0x80
	}
	return dst
}
