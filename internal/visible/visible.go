// Package visible keeps text from acting on the terminal that shows it.
package visible

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Rune reports whether a terminal only shows r. The two joiners are part of ordinary words and emoji.
func Rune(r rune) bool { return unicode.IsGraphic(r) || r == '\u200c' || r == '\u200d' }

// Text reports whether it only shows all of a text.
func Text(text string) bool {
	return utf8.ValidString(text) && !strings.ContainsFunc(text, func(r rune) bool { return !Rune(r) })
}

// Escape quotes a text that is not all visible, and returns any other as it is.
func Escape(text string) string {
	if Text(text) {
		return text
	}
	return strconv.QuoteToGraphic(text)
}
