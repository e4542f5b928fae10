package coltype

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strings"
)

// A composite is written a:b:c, with a backslash before each colon or backslash
// inside a component. In a dynamic composite each component is TYPE@value,
// where TYPE is an alias or a type's name.

var componentEscaper = strings.NewReplacer(`\`, `\\`, `:`, `\:`)

// formatComposite returns "" for a slice bound, whose end byte has no text.
func (t Type) formatComposite(v []byte) string {
	var parts []string
	for len(v) > 0 {
		c, rest, err := t.cutComponent(v, len(parts))
		if err != nil || c.end != 0 {
			return ""
		}
		text := componentEscaper.Replace(c.format())
		switch {
		case c.alias != 0:
			text = string(rune(c.alias)) + "@" + text
		case t.class == classDynamic:
			text = c.typ.ShortName() + "@" + text
		}
		parts, v = append(parts, text), rest
	}
	return strings.Join(parts, ":")
}

// format gives a nested composite raw: its escapes would double at each level.
func (c component) format() string {
	inner := c.typ
	for inner.class == classReversed {
		inner = inner.base()
	}
	if inner.class.takesTypes() && len(c.value) > 0 {
		return formatRaw(c.value)
	}
	return c.typ.Format(c.value)
}

func (t Type) parseComposite(text string) ([]byte, error) {
	parts, err := splitComponents(text)
	if err != nil {
		return nil, err
	}
	var v []byte
	for i, part := range parts {
		if v, err = t.appendParsedComponent(v, part, i); err != nil {
			return nil, fmt.Errorf("component %d: %w", i+1, err)
		}
	}
	return v, nil
}

func (t Type) appendParsedComponent(dst []byte, text string, i int) (_ []byte, err error) {
	var typ Type
	switch {
	case t.class == classDynamic:
		typeText, valueText, found := strings.Cut(text, "@")
		if !found {
			return nil, errors.New("expected ALIAS@value or TYPE@value")
		}
		if dst, typ, err = t.appendParsedHeader(dst, typeText); err != nil {
			return nil, err
		}
		text = valueText
	case i < len(t.params):
		typ = t.params[i]
	default:
		return nil, fmt.Errorf(`the type declares only %d; write \: for a colon inside a component`, len(t.params))
	}

	value, err := typ.Parse(text)
	if err != nil {
		return nil, err
	}
	if len(value) > math.MaxUint16 {
		return nil, fmt.Errorf("it is longer than %d bytes", math.MaxUint16)
	}
	return append(appendSized(dst, value), 0), nil
}

func (t Type) appendParsedHeader(dst []byte, text string) ([]byte, Type, error) {
	if len(text) == 1 {
		typ, err := t.resolveAlias(text[0])
		return binary.BigEndian.AppendUint16(dst, aliasFlag|uint16(text[0])), typ, err
	}
	typ, err := resolveName([]byte(text))
	return appendSized(dst, []byte(typ.ShortName())), typ, err
}

// splitComponents splits text at its bare colons and removes the escapes.
func splitComponents(text string) ([]string, error) {
	var parts []string
	var part []byte
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case ':':
			parts, part = append(parts, string(part)), part[:0]
			continue
		case '\\':
			if i++; i == len(text) || text[i] != ':' && text[i] != '\\' {
				return nil, errors.New("a backslash must come before a colon or another backslash")
			}
		}
		part = append(part, text[i])
	}
	return append(parts, string(part)), nil
}
