// Package plural words counts for people.
package plural

import "fmt"

// Of returns a count with its noun, which must take a plain s.
func Of[N int | int64 | uint64](count N, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", count, noun)
}
