package ring

import (
	"encoding/json"
	"math"
	"strconv"
	"strings"
	"testing"
)

func TestTokenVectors(t *testing.T) {
	for _, c := range []struct {
		partitioner Partitioner
		key, want   string
	}{
		{Murmur3, "", "-9223372036854775808"},
		{Murmur3, "123", "-7468325962851647638"},
		{Murmur3, strings.Repeat("\x10", 8), "1446172840243228796"},
		{Murmur3, "9223372036854775807", "7162290910810015547"},
		// Tails with high bytes, where stock MurmurHash3 gives other results.
		{Murmur3, strings.Repeat("\xfe", 8), "-8927430733708461935"},
		{Murmur3, strings.Repeat("\x00\xff\x10\xfa\x99", 10), "5837342703291459765"},
		// A tail that reaches into the second word.
		{Murmur3, "hello, world", strconv.FormatInt(0x342fac623a5ebc8e, 10)},
		{XXHash, "", "-9223372036854775808"},
		{XXHash, "abc", strconv.FormatInt(0x44bc2cf5ad770999, 10)},
		{Ordered, "", ""},
		{Ordered, "a\xff", "61ff"},
	} {
		token := c.partitioner.Token([]byte(c.key))
		if got := c.partitioner.FormatToken(token); got != c.want {
			t.Errorf("%v token of %q = %s, want %s", c.partitioner, c.key, got, c.want)
		}
		if parsed, err := c.partitioner.ParseToken(c.want); err != nil || parsed != token {
			t.Errorf("%v ParseToken(%q) = %x, %v, want %x", c.partitioner, c.want, parsed, err, token)
		}
	}
}

func TestHashTokensSortAsSignedNumbers(t *testing.T) {
	ascending := []struct {
		hash  int64
		token Token
	}{
		{math.MinInt64, ""},
		{math.MinInt64 + 1, "\x00\x00\x00\x00\x00\x00\x00\x01"},
		{-1, "\x7f\xff\xff\xff\xff\xff\xff\xff"},
		{0, "\x80\x00\x00\x00\x00\x00\x00\x00"},
		{256, "\x80\x00\x00\x00\x00\x00\x01\x00"},
		{math.MaxInt64, "\xff\xff\xff\xff\xff\xff\xff\xff"},
	}
	for i, c := range ascending {
		token, err := Murmur3.ParseToken(strconv.FormatInt(c.hash, 10))
		if err != nil || token != c.token {
			t.Errorf("token of hash %d = %x, %v, want %x", c.hash, token, err, c.token)
		}
		if i > 0 && ascending[i-1].token >= token {
			t.Errorf("token of hash %d does not sort after the one before", c.hash)
		}
	}
}

func TestLowestHashMovesToTheRingsEnd(t *testing.T) {
	if got := Murmur3.FormatToken(hashToken(signBit)); got != "9223372036854775807" {
		t.Errorf("the hash -2^63 has token %s, want 2^63-1", got)
	}
}

func TestMalformedTokensAreRefused(t *testing.T) {
	for p, texts := range map[Partitioner][]string{
		Murmur3: {"", "ff", "1.5", "9223372036854775808"},
		Ordered: {"f", "zz", "-1"},
	} {
		for _, text := range texts {
			if token, err := p.ParseToken(text); err == nil {
				t.Errorf("%v ParseToken(%q) = %x, want an error", p, text, token)
			}
		}
	}
}

func TestPartitionerNames(t *testing.T) {
	for _, c := range []struct {
		partitioner     Partitioner
		json, className string
		hashed          bool
	}{
		{Partitioner(0), `"murmur3"`, "org.apache.cassandra.dht.Murmur3Partitioner", true},
		{XXHash, `"xxhash"`, "org.acazoo.dht.XXHashPartitioner", true},
		{Ordered, `"ordered"`, "org.apache.cassandra.dht.ByteOrderedPartitioner", false},
	} {
		p := c.partitioner
		if p.ClassName() != c.className || p.Hashed() != c.hashed {
			t.Errorf("%v has class %s and Hashed %v", p, p.ClassName(), p.Hashed())
		}
		if encoded, err := json.Marshal(p); err != nil || string(encoded) != c.json {
			t.Errorf("%v encodes as %s, %v, want %s", p, encoded, err, c.json)
		}
		var decoded Partitioner
		if err := json.Unmarshal([]byte(c.json), &decoded); err != nil || decoded != p {
			t.Errorf("%s decodes as %v, %v", c.json, decoded, err)
		}
	}
}

func TestUnknownPartitionersAreRefused(t *testing.T) {
	var p Partitioner
	if err := p.UnmarshalText([]byte("random")); err == nil || !strings.Contains(err.Error(), `"random"`) {
		t.Errorf("reading an unknown name gives %v", err)
	}
	if text, err := Partitioner(9).MarshalText(); err == nil {
		t.Errorf("an unknown partitioner encodes as %s", text)
	}
}
