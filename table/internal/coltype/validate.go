package coltype

import (
	"errors"
	"fmt"
	"math"
	"unicode/utf8"
)

const (
	scaleBytes = 4
	// Ordering a decimal takes more than linear time, so its size is bounded
	// even as a cell's value.
	maxDecimalBytes = math.MaxUint16
)

// Validate returns why v is not a value of the type, or nil if it is one. The
// empty value belongs to every type.
func (t Type) Validate(v []byte) error {
	if len(v) == 0 {
		return nil
	}
	if err := t.class.checkLength(len(v)); err != nil {
		return err
	}
	switch t.class {
	case classASCII:
		return validateASCII(v)
	case classUTF8:
		return validateUTF8(v)
	case classTimeUUID:
		if version := uuidVersion(v); version != 1 {
			return fmt.Errorf("TimeUUIDType takes a UUID of version 1, not %d", version)
		}
	case classReversed:
		return t.base().Validate(v)
	case classComposite, classDynamic:
		return t.validateComponents(v)
	}
	return nil
}

// checkLength checks the length of a value that is not empty.
func (c class) checkLength(n int) error {
	switch size := classes[c].size; {
	case size != 0 && n != size:
		return fmt.Errorf("%s takes a length of %d, not %d", c, size, n)
	case c == classInet && n != 4 && n != 16:
		return fmt.Errorf("%s takes a length of 4 or 16, not %d", c, n)
	case c == classDecimal && (n < scaleBytes || n > maxDecimalBytes):
		return fmt.Errorf("%s takes a length of %d to %d, not %d", c, scaleBytes, maxDecimalBytes, n)
	}
	return nil
}

func (t Type) validateComponents(v []byte) error {
	for i := 0; len(v) > 0; i++ {
		c, rest, err := t.cutComponent(v, i)
		if err == nil {
			err = c.typ.Validate(c.value)
		}
		if err != nil {
			return fmt.Errorf("component %d: %w", i+1, err)
		}
		v = rest
	}
	return nil
}

func validateASCII(v []byte) error {
	for _, b := range v {
		if b >= utf8.RuneSelf {
			return fmt.Errorf("AsciiType does not take the byte %#x", b)
		}
	}
	return nil
}

var errNotUTF8 = errors.New("UTF8Type takes only UTF-8 text")

// validateUTF8 admits what Java clients may send beyond strict UTF-8: C0 80
// for NUL, surrogates, and four-byte sequences past U+10FFFF.
func validateUTF8(v []byte) error {
	if utf8.Valid(v) {
		return nil
	}
	for len(v) > 0 {
		size, low, high := utf8Sequence(v[0])
		if size == 0 || size > len(v) {
			return errNotUTF8
		}
		for _, b := range v[1:size] {
			if b < low || b > high {
				return errNotUTF8
			}
			low, high = 0x80, 0xbf
		}
		v = v[size:]
	}
	return nil
}

// utf8Sequence returns the size of the sequence that begins with lead, or 0 if
// none does, and the bounds on its second byte, which rule out overlong forms.
func utf8Sequence(lead byte) (size int, low, high byte) {
	switch {
	case lead < 0x80:
		return 1, 0, 0
	case lead == 0xc0:
		return 2, 0x80, 0x80
	case lead < 0xc2:
		return 0, 0, 0
	case lead < 0xe0:
		return 2, 0x80, 0xbf
	case lead == 0xe0:
		return 3, 0xa0, 0xbf
	case lead < 0xf0:
		return 3, 0x80, 0xbf
	case lead == 0xf0:
		return 4, 0x90, 0xbf
	case lead < 0xf8:
		return 4, 0x80, 0xbf
	default:
		return 0, 0, 0
	}
}

func uuidVersion(uuid []byte) byte { return uuid[6] >> 4 }
