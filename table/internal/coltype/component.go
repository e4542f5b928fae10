package coltype

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
)

// A composite value is a run of components:
//
//	[header] length(2) value end(1)
//
// Only a dynamic composite has the header, which gives the component's type:
// either aliasFlag with an alias in the low byte, or the length of a type name
// that follows.
const (
	aliasFlag = 0x8000

	// A length of 0xFFFF at the start of a composite has a meaning in CQL.
	reservedLength = math.MaxUint16
)

var errTruncated = errors.New("it is cut short")

type component struct {
	typ Type
	// alias is 0 unless a header gave the type by its alias.
	alias byte
	value []byte
	// end is 0 in a stored name. A slice bound puts -1 there to sort before all
	// names that begin with the same components, or 1 to sort after them.
	end int8
}

// cutComponent splits off the component that v begins with, which is the one
// at position i of a composite or dynamic composite.
func (t Type) cutComponent(v []byte, i int) (c component, rest []byte, err error) {
	switch {
	case t.class == classDynamic:
		if c.typ, c.alias, v, err = t.cutHeader(v); err != nil {
			return component{}, nil, err
		}
	case i < len(t.params):
		c.typ = t.params[i]
	default:
		return component{}, nil, fmt.Errorf("the type declares only %d", len(t.params))
	}

	value, rest, ok := cutSized(v)
	switch {
	case !ok || len(rest) == 0:
		return component{}, nil, errTruncated
	case i == 0 && t.class == classComposite && len(value) == reservedLength:
		return component{}, nil, errors.New("a leading FF FF is reserved")
	case rest[0] != 0 && len(rest) > 1:
		return component{}, nil, errors.New("data follows a non-zero end byte")
	}
	c.value, c.end = value, int8(rest[0])
	return c, rest[1:], nil
}

func (t Type) cutHeader(v []byte) (typ Type, alias byte, rest []byte, err error) {
	if len(v) >= 2 && binary.BigEndian.Uint16(v)&aliasFlag != 0 {
		typ, err = t.resolveAlias(v[1])
		return typ, v[1], v[2:], err
	}
	name, rest, ok := cutSized(v)
	if !ok {
		return Type{}, 0, nil, errTruncated
	}
	typ, err = resolveName(name)
	return typ, 0, rest, err
}

func (t Type) resolveAlias(alias byte) (Type, error) {
	typ, ok := t.aliased(alias)
	if !ok {
		return Type{}, fmt.Errorf("alias %q is not declared", alias)
	}
	return typ, nil
}

// resolveName returns the type that a header spells out.
func resolveName(name []byte) (Type, error) {
	if c, ok := classesByName[string(name)]; ok && !c.takesTypes() {
		typ := Type{class: c} // the usual case, without the parser's allocations
		return typ, typ.checkDynamicComponent()
	}
	typ, err := ParseName(string(name))
	if err != nil {
		return Type{}, err
	}
	return typ, typ.checkDynamicComponent()
}

// checkDynamicComponent admits only simple types and their reverses. A
// component's type is part of its key, and a nested composite would let a few
// bytes of name stand for kilobytes of key.
func (t Type) checkDynamicComponent() error {
	inner := t
	if t.class == classReversed {
		inner = t.base()
	}
	if inner.class.takesTypes() || inner.IsCounter() {
		return fmt.Errorf("%.64s cannot be a component of DynamicCompositeType", t.ShortName())
	}
	return nil
}

// cutSized splits off a field that follows its 2-byte length.
func cutSized(v []byte) (field, rest []byte, ok bool) {
	if len(v) < 2 {
		return nil, nil, false
	}
	end := 2 + int(binary.BigEndian.Uint16(v))
	if len(v) < end {
		return nil, nil, false
	}
	return v[2:end], v[end:], true
}

func appendSized(dst, field []byte) []byte {
	return append(binary.BigEndian.AppendUint16(dst, uint16(len(field))), field...)
}
