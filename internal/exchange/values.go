package exchange

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/acazoo/acazoo/internal/visible"
	"github.com/acazoo/acazoo/table"
)

func shortName(t table.Type) string {
	name := t.String()
	return name[strings.LastIndexByte(name, '.')+1:]
}

func holdsStrings(t table.Type) bool {
	return shortName(t) == "UTF8Type" || shortName(t) == "AsciiType"
}

// isText reports whether a type's values are their own text.
func isText(t table.Type) bool { return holdsStrings(t) || shortName(t) == "BytesType" }

func inHex(value []byte) string { return "0x" + hex.EncodeToString(value) }

// parse is Type.Parse, but for a string type takes hex only where an export could have needed it.
// So a string such as a hash stays one.
func parse(what string, t table.Type, text string) ([]byte, error) {
	if trimmed := strings.TrimSpace(text); trimmed != text && !isText(t) && !strings.Contains(t.String(), "(") {
		text = trimmed
	}
	if holdsStrings(t) && strings.HasPrefix(text, "0x") && t.Validate([]byte(text)) == nil && !isNeededHex(t, text) {
		return []byte(text), nil
	}
	value, err := t.Parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", what, err)
	}
	return value, nil
}

func isNeededHex(t table.Type, text string) bool {
	parsed, err := t.Parse(text)
	value := string(parsed)
	return err == nil && (t.Format(parsed) != value || value != strings.TrimSpace(value) || value == emptyValue)
}

var flatten = strings.NewReplacer("\n", " ", "\t", " ")

// format returns the most natural text from which parse gets the very bytes. That may have several lines.
func format(t table.Type, value []byte) string {
	text := t.Format(value)
	if own := string(value); isText(t) && text != own && visible.Text(flatten.Replace(own)) {
		text = own
	}
	if parsed, err := parse("", t, text); err != nil || !bytes.Equal(parsed, value) {
		return inHex(value)
	}
	return text
}
