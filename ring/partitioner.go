package ring

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"strconv"

	"github.com/cespare/xxhash/v2"
)

// Partitioner maps row keys to tokens. The zero value is Murmur3.
type Partitioner uint8

const (
	// Murmur3 gives the tokens of Cassandra's default partitioner, which some
	// clients compute for themselves.
	Murmur3 Partitioner = iota
	// XXHash is XXH64 with seed 0, the fastest way to spread keys evenly.
	XXHash
	// Ordered keeps rows in the order of their keys.
	Ordered
)

var partitioners = [...]struct{ name, className string }{
	Murmur3: {"murmur3", "org.apache.cassandra.dht.Murmur3Partitioner"},
	XXHash:  {"xxhash", "org.acazoo.dht.XXHashPartitioner"},
	Ordered: {"ordered", "org.apache.cassandra.dht.ByteOrderedPartitioner"},
}

// ParsePartitioner returns the partitioner called murmur3, xxhash or ordered.
func ParsePartitioner(name string) (Partitioner, error) {
	for p, known := range partitioners {
		if known.name == name {
			return Partitioner(p), nil
		}
	}
	return 0, fmt.Errorf("unknown partitioner %.64q: use murmur3, xxhash or ordered", name)
}

// String returns the name that ParsePartitioner reads.
func (p Partitioner) String() string {
	if int(p) >= len(partitioners) {
		return fmt.Sprintf("Partitioner(%d)", uint8(p))
	}
	return partitioners[p].name
}

// MarshalText returns the partitioner's name.
func (p Partitioner) MarshalText() ([]byte, error) {
	if int(p) >= len(partitioners) {
		return nil, fmt.Errorf("unknown partitioner %d", uint8(p))
	}
	return []byte(p.String()), nil
}

// UnmarshalText reads a partitioner's name.
func (p *Partitioner) UnmarshalText(text []byte) error {
	parsed, err := ParsePartitioner(string(text))
	if err == nil {
		*p = parsed
	}
	return err
}

// ClassName returns the Java class name that Cassandra clients are told.
func (p Partitioner) ClassName() string { return partitioners[p].className }

// Hashed reports whether tokens are hashes, and so 8 bytes long.
func (p Partitioner) Hashed() bool { return p != Ordered }

// Token returns the position of a row key. Only the empty key has the minimum
// token.
func (p Partitioner) Token(key []byte) Token {
	switch {
	case len(key) == 0 || p == Ordered:
		return Token(key)
	case p == XXHash:
		return hashToken(xxhash.Sum64(key))
	default:
		return hashToken(murmur3(key))
	}
}

// FormatToken prints a token of this partitioner as Cassandra does: a hash as
// a signed decimal, with -2^63 for the minimum, and a key in hex.
func (p Partitioner) FormatToken(t Token) string {
	if !p.Hashed() {
		return hex.EncodeToString([]byte(t))
	}
	var padded [8]byte
	copy(padded[:], t)
	return strconv.FormatInt(int64(binary.BigEndian.Uint64(padded[:])^signBit), 10)
}

// ParseToken reads what FormatToken prints.
func (p Partitioner) ParseToken(text string) (Token, error) {
	if !p.Hashed() {
		key, err := hex.DecodeString(text)
		if err != nil {
			return "", fmt.Errorf("token %.64q is not pairs of hex digits", text)
		}
		return Token(key), nil
	}
	hash, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		return "", fmt.Errorf("token %.64q is not a signed 64-bit decimal", text)
	}
	if hash == math.MinInt64 {
		return "", nil
	}
	return hashToken(uint64(hash)), nil
}

const signBit = 1 << 63

// hashToken returns the token of a hash, which is read as signed.
func hashToken(hash uint64) Token {
	if hash == signBit {
		hash = math.MaxInt64 // -2^63 stands for the minimum token, where no row lies
	}
	var token [8]byte
	binary.BigEndian.PutUint64(token[:], hash^signBit)
	return Token(token[:])
}
