package coltype

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

const (
	javaPackage = "org.apache.cassandra.db.marshal."

	// The limits hold for a name both as written and as String returns it, so
	// whatever was accepted once can be read back.
	maxNameBytes = 4096
	maxDepth     = 8
)

var errTooDeep = fmt.Errorf("types nest more than %d deep", maxDepth)

// classesByName has every class under its short and its qualified name.
var classesByName = func() map[string]class {
	byName := make(map[string]class)
	for c, known := range classes {
		byName[known.name] = class(c)
		byName[javaPackage+known.name] = class(c)
	}
	return byName
}()

// String returns the name of the type, qualified at every level.
func (t Type) String() string { return string(t.appendName(nil, javaPackage)) }

// ShortName returns the name of the type without Java packages.
func (t Type) ShortName() string { return string(t.appendName(nil, "")) }

func (t Type) appendName(dst []byte, prefix string) []byte {
	dst = append(append(dst, prefix...), t.class.String()...)
	if !t.class.takesTypes() {
		return dst
	}
	dst = append(dst, '(')
	for i, param := range t.params {
		if i > 0 {
			dst = append(dst, ',')
		}
		if t.class == classDynamic {
			dst = append(dst, t.aliases[i], '=', '>')
		}
		dst = param.appendName(dst, prefix)
	}
	return append(dst, ')')
}

// ParseName returns the type with the given name. A blank name is BytesType.
func ParseName(name string) (Type, error) {
	if len(name) > maxNameBytes {
		return Type{}, fmt.Errorf("the name is longer than %d bytes", maxNameBytes)
	}
	p := nameParser{rest: name}
	if p.atEnd() {
		return Type{}, nil
	}
	t, err := p.parseType(1)
	switch {
	case err != nil:
		return Type{}, err
	case !p.atEnd():
		return Type{}, p.expected("the end of the name")
	case len(t.String()) > maxNameBytes:
		return Type{}, fmt.Errorf("the qualified name is longer than %d bytes", maxNameBytes)
	}
	return t, nil
}

// nameParser reads this grammar, with blanks allowed between its symbols:
//
//	type   = class [ "(" [ params ] ")" ]
//	params = type { "," type }
//	       | alias "=>" type { "," alias "=>" type }
//	       | "reversed" [ "=" ( "true" | "false" ) ]
type nameParser struct {
	rest string
}

func (p *nameParser) parseType(depth int) (Type, error) {
	if depth > maxDepth {
		return Type{}, errTooDeep
	}
	word := p.word()
	if word == "" {
		return Type{}, p.expected("a type")
	}
	c, ok := classesByName[word]
	if !ok {
		return Type{}, fmt.Errorf("%.64q is not a supported type", strings.TrimPrefix(word, javaPackage))
	}

	var t Type
	var err error
	switch c {
	case classReversed, classComposite:
		t, err = p.parseComponents(c, depth)
	case classDynamic:
		t, err = p.parseAliases(depth)
	default:
		t, err = p.parseDirection(Type{class: c}, depth)
	}
	if slices.ContainsFunc(t.params, Type.IsCounter) {
		return Type{}, errors.New("CounterColumnType cannot be part of another type")
	}
	return t, err
}

func (p *nameParser) parseComponents(c class, depth int) (Type, error) {
	t := Type{class: c}
	err := p.parseList(func() error {
		param, err := p.parseType(depth + 1)
		t.params = append(t.params, param)
		return err
	})
	switch {
	case err != nil:
		return Type{}, err
	case c == classReversed && len(t.params) != 1:
		return Type{}, errors.New("ReversedType takes exactly one type")
	case len(t.params) == 0:
		return Type{}, errors.New("CompositeType needs at least one type")
	}
	return t, nil
}

func (p *nameParser) parseAliases(depth int) (Type, error) {
	declared := make(map[string]Type)
	err := p.parseList(func() error {
		alias := p.word()
		if len(alias) != 1 {
			return fmt.Errorf("alias %.64q is not one character", alias)
		}
		if _, twice := declared[alias]; twice {
			return fmt.Errorf("alias %q is declared twice", alias)
		}
		if !p.accept("=>") {
			return p.expected(`"=>"`)
		}
		param, err := p.parseType(depth + 1)
		if err != nil {
			return err
		}
		declared[alias] = param
		return param.checkDynamicComponent()
	})
	if err != nil {
		return Type{}, err
	}
	t := Type{class: classDynamic}
	for _, alias := range slices.Sorted(maps.Keys(declared)) {
		t.aliases += alias
		t.params = append(t.params, declared[alias])
	}
	return t, nil
}

// parseDirection reads the "(reversed=true)" that may follow a simple type.
func (p *nameParser) parseDirection(t Type, depth int) (Type, error) {
	reverse := false
	err := p.parseList(func() error {
		if !p.accept("reversed") {
			return p.expected(`"reversed"`)
		}
		switch {
		case !p.accept("="), p.accept("true"):
			reverse = true
		case p.accept("false"):
			reverse = false
		default:
			return p.expected("true or false")
		}
		return nil
	})
	switch {
	case err != nil || !reverse:
		return t, err
	case depth == maxDepth:
		return Type{}, errTooDeep
	}
	return reversed(t), nil
}

// parseList reads the items between parentheses, if any follow.
func (p *nameParser) parseList(parseItem func() error) error {
	if !p.accept("(") || p.accept(")") {
		return nil
	}
	for {
		if err := parseItem(); err != nil {
			return err
		}
		if p.accept(")") {
			return nil
		}
		if !p.accept(",") {
			return p.expected(`"," or ")"`)
		}
	}
}

func (p *nameParser) word() string {
	p.skipBlanks()
	rest := strings.TrimLeftFunc(p.rest, isWordRune)
	word := p.rest[:len(p.rest)-len(rest)]
	p.rest = rest
	return word
}

func isWordRune(r rune) bool {
	return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' ||
		strings.ContainsRune("._-+&", r)
}

func (p *nameParser) accept(symbol string) (found bool) {
	p.skipBlanks()
	p.rest, found = strings.CutPrefix(p.rest, symbol)
	return found
}

func (p *nameParser) atEnd() bool {
	p.skipBlanks()
	return p.rest == ""
}

func (p *nameParser) skipBlanks() { p.rest = strings.TrimLeft(p.rest, " \t\r\n") }

func (p *nameParser) expected(what string) error {
	if p.atEnd() {
		return fmt.Errorf("expected %s at the end", what)
	}
	return fmt.Errorf("expected %s at %.32q", what, p.rest)
}
