// Package value makes values that a reader can check without knowing which write
// they came from: random bytes, then a checksum of those, the key and the field.
package value

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"math/rand/v2"

	"github.com/cespare/xxhash/v2"
)

// sumBytes is the size of the checksum. A shorter value is all checksum.
const sumBytes = 8

// Fill overwrites value with a new one for a field of a record.
func Fill(value, key, field []byte, random *rand.Rand) {
	body, tail := split(value)
	for i := 0; i < len(body); i += 8 {
		// The last word may reach into the tail, which is written next.
		binary.LittleEndian.PutUint64(value[i:], random.Uint64())
	}
	sum := checksum(key, field, body)
	copy(tail, sum[:])
}

// Valid reports whether Fill made value for this key and field.
func Valid(value, key, field []byte) bool {
	body, tail := split(value)
	sum := checksum(key, field, body)
	return len(tail) > 0 && bytes.HasPrefix(sum[:], tail)
}

func split(value []byte) (body, tail []byte) {
	at := max(0, len(value)-sumBytes)
	return value[:at], value[at:]
}

func checksum(key, field, body []byte) (sum [sumBytes]byte) {
	mixed := xxhash.Sum64(key) ^ bits.RotateLeft64(xxhash.Sum64(field), 21) ^ bits.RotateLeft64(xxhash.Sum64(body), 42)
	binary.LittleEndian.PutUint64(sum[:], mixed)
	return sum
}
