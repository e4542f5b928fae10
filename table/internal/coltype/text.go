package coltype

import (
	"encoding/hex"
	"errors"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/acazoo/acazoo/internal/visible"
)

const rawPrefix = "0x"

// Format returns v as people write it. A value that has no such form, or whose
// form Parse would take for something else, is given raw: 0x and its bytes.
func (t Type) Format(v []byte) string {
	if len(v) == 0 {
		return ""
	}
	if t.Validate(v) == nil {
		text := t.formatNatural(v)
		if _, looksRaw := parseRaw(text); text != "" && !looksRaw {
			return text
		}
	}
	return formatRaw(v)
}

// Parse returns the valid value that text stands for.
func (t Type) Parse(text string) ([]byte, error) {
	if text == "" {
		return []byte{}, nil
	}
	v, isRaw := parseRaw(text)
	if !isRaw {
		var err error
		if v, err = t.parseNatural(text); err != nil {
			return nil, err
		}
	}
	if err := t.Validate(v); err != nil {
		return nil, err
	}
	return v, nil
}

func formatRaw(v []byte) string { return rawPrefix + hex.EncodeToString(v) }

func parseRaw(text string) ([]byte, bool) {
	digits, found := strings.CutPrefix(text, rawPrefix)
	if !found || digits == "" {
		return nil, false
	}
	v, err := hex.DecodeString(digits)
	return v, err == nil
}

// formatNatural takes a valid value that is not empty, and returns "" if it
// has no natural form.
func (t Type) formatNatural(v []byte) string {
	switch t.class {
	case classBoolean:
		return strconv.FormatBool(v[0] != 0)
	case classInt32, classLong, classCounter, classInteger:
		return formatInteger(v)
	case classDecimal:
		return formatDecimal(v)
	case classFloat, classDouble:
		return strconv.FormatFloat(readFloat(v), 'g', -1, 8*len(v))
	case classDate, classTimestamp:
		return formatTime(readInt(v))
	case classUUID, classTimeUUID, classLexicalUUID:
		return formatUUID(v)
	case classInet:
		addr, _ := netip.AddrFromSlice(v)
		return addr.String()
	case classReversed:
		return t.base().formatNatural(v)
	case classComposite, classDynamic:
		return t.formatComposite(v)
	default:
		return formatPrintable(string(v))
	}
}

func (t Type) parseNatural(text string) ([]byte, error) {
	switch t.class {
	case classBoolean:
		return parseBoolean(text)
	case classInt32, classLong, classCounter:
		return parseFixedInteger(text, classes[t.class].size)
	case classInteger:
		return parseInteger(text)
	case classDecimal:
		return parseDecimal(text)
	case classFloat, classDouble:
		return parseFloat(text, classes[t.class].size)
	case classDate, classTimestamp:
		return parseTime(text)
	case classUUID, classTimeUUID, classLexicalUUID:
		return parseUUID(text)
	case classInet:
		return parseInet(text)
	case classReversed:
		return t.base().parseNatural(text)
	case classComposite, classDynamic:
		return t.parseComposite(text)
	default:
		return []byte(text), nil
	}
}

// formatPrintable keeps control characters away from the reader's terminal.
func formatPrintable(text string) string {
	if !visible.Text(text) {
		return ""
	}
	return text
}

func parseBoolean(text string) ([]byte, error) {
	switch strings.ToLower(text) {
	case "false":
		return []byte{0}, nil
	case "true":
		return []byte{1}, nil
	default:
		return nil, errors.New("expected true or false")
	}
}

// formatTime falls back to milliseconds for the years that RFC 3339 lacks.
func formatTime(millis int64) string {
	at := time.UnixMilli(millis).UTC()
	if at.Year() < 0 || at.Year() > 9999 {
		return strconv.FormatInt(millis, 10)
	}
	return at.Format(time.RFC3339Nano)
}

func parseTime(text string) ([]byte, error) {
	if v, err := parseFixedInteger(text, 8); err == nil {
		return v, nil
	}
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		at, err := time.Parse(layout, text)
		if err != nil {
			continue
		}
		if at.Nanosecond()%int(time.Millisecond) != 0 {
			return nil, errors.New("a time cannot be finer than a millisecond")
		}
		return fixedBytes(uint64(at.UnixMilli()), 8), nil
	}
	return nil, errors.New("expected a time like 2006-01-02T15:04:05Z, a date, or milliseconds since 1970")
}

func formatUUID(v []byte) string {
	digits := hex.EncodeToString(v)
	return digits[:8] + "-" + digits[8:12] + "-" + digits[12:16] + "-" + digits[16:20] + "-" + digits[20:]
}

func parseUUID(text string) ([]byte, error) {
	v, err := hex.DecodeString(strings.ReplaceAll(text, "-", ""))
	if err != nil || len(v) != 16 || !strings.EqualFold(formatUUID(v), text) {
		return nil, errors.New("expected a UUID: hex digits in groups of 8-4-4-4-12")
	}
	return v, nil
}

func parseInet(text string) ([]byte, error) {
	addr, err := netip.ParseAddr(text)
	if err != nil || addr.Zone() != "" {
		return nil, errors.New("expected an IPv4 or IPv6 address")
	}
	return addr.AsSlice(), nil
}
