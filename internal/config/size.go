package config

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// Size is a number of bytes. Its units are powers of 1024, written with or
// without the i: 64MB is 64 MiB.
type Size int64

// The units of Size.
const (
	KiB Size = 1 << (10 * (iota + 1))
	MiB
	GiB
	TiB
)

var unitPrefixes = []string{"", "k", "m", "g", "t"}

// UnmarshalText reads a size such as 4096, 64MB or 1.5 GiB.
func (s *Size) UnmarshalText(text []byte) error {
	lower := strings.ToLower(string(text))
	digits := strings.TrimRightFunc(lower, unicode.IsLetter)
	power := slices.Index(unitPrefixes, strings.TrimSuffix(strings.TrimSuffix(lower[len(digits):], "ib"), "b"))
	number, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	bytes := number * float64(int64(1)<<(10*max(power, 0)))
	if err != nil || power < 0 || bytes < 0 || bytes >= 1<<62 {
		return fmt.Errorf("%q is not a size, such as 64MiB", text)
	}
	*s = Size(bytes)
	return nil
}

func (s Size) String() string {
	for power := len(unitPrefixes) - 1; power > 0; power-- {
		if unit := Size(1) << (10 * power); s >= unit && s%unit == 0 {
			return fmt.Sprintf("%d%siB", s/unit, strings.ToUpper(unitPrefixes[power]))
		}
	}
	return fmt.Sprintf("%dB", int64(s))
}

// Set makes a Size a command-line flag.
func (s *Size) Set(text string) error { return s.UnmarshalText([]byte(text)) }

// Type names it in a command's help.
func (*Size) Type() string { return "size" }
