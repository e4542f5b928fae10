package ring

import (
	"encoding/binary"
	"math/bits"
)

const (
	murmurBlockBytes = 16
	murmurC1         = 0x87c37b91114253d5
	murmurC2         = 0x4cf5ad432745937f
)

// murmur3 returns the first half of MurmurHash3 x64-128 with seed 0, as
// Cassandra computes it: the bytes after the last whole block count as signed.
// That is why no stock library can stand in for it.
func murmur3(key []byte) uint64 {
	var h1, h2 uint64
	length := uint64(len(key))
	for ; len(key) >= murmurBlockBytes; key = key[murmurBlockBytes:] {
		h1 ^= scrambleLow(binary.LittleEndian.Uint64(key))
		h1 = (bits.RotateLeft64(h1, 27)+h2)*5 + 0x52dce729
		h2 ^= scrambleHigh(binary.LittleEndian.Uint64(key[8:]))
		h2 = (bits.RotateLeft64(h2, 31)+h1)*5 + 0x38495ab5
	}

	var tail [2]uint64
	for i, b := range key {
		tail[i/8] ^= uint64(int8(b)) << (i % 8 * 8)
	}
	h1 ^= scrambleLow(tail[0]) ^ length
	h2 ^= scrambleHigh(tail[1]) ^ length

	h1 += h2
	h2 += h1
	return avalanche(h1) + avalanche(h2)
}

func scrambleLow(word uint64) uint64  { return bits.RotateLeft64(word*murmurC1, 31) * murmurC2 }
func scrambleHigh(word uint64) uint64 { return bits.RotateLeft64(word*murmurC2, 33) * murmurC1 }

func avalanche(h uint64) uint64 {
	h = (h ^ h>>33) * 0xff51afd7ed558ccd
	h = (h ^ h>>33) * 0xc4ceb9fe1a85ec53
	return h ^ h>>33
}
