package table

import "fmt"

// maxQuotedBytes bounds how much of a user's input a refusal repeats.
const maxQuotedBytes = 100

// quoteText makes a user's text safe to put in a refusal.
func quoteText(text string) string {
	if len(text) > maxQuotedBytes {
		return fmt.Sprintf("%q...", text[:maxQuotedBytes])
	}
	return fmt.Sprintf("%q", text)
}

// quote does the same for a value of type t. The start of a long value is no
// value of that type, so it is shown as bytes.
func quote(t Type, v []byte) string {
	if len(v) > maxQuotedBytes {
		t, v = Type{}, v[:maxQuotedBytes+1]
	}
	return quoteText(t.Format(v))
}
