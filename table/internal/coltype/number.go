package coltype

import (
	"encoding/binary"
	"math"
	"math/big"
	"slices"
	"strconv"
)

// isNegative reports the sign bit of a big-endian number.
func isNegative(v []byte) bool { return len(v) > 0 && v[0] >= 0x80 }

// readInt reads a two's complement integer of at most 8 bytes.
func readInt(v []byte) int64 {
	var n int64
	if isNegative(v) {
		n = -1
	}
	for _, b := range v {
		n = n<<8 | int64(b)
	}
	return n
}

// readFloat reads an IEEE number of 4 or 8 bytes.
func readFloat(v []byte) float64 {
	if len(v) == 4 {
		return float64(math.Float32frombits(binary.BigEndian.Uint32(v)))
	}
	return math.Float64frombits(binary.BigEndian.Uint64(v))
}

// appendIntegerText appends a two's complement integer of any length in decimal.
func appendIntegerText(dst, v []byte) []byte {
	if len(v) <= 8 {
		return strconv.AppendInt(dst, readInt(v), 10)
	}
	if !isNegative(v) {
		return new(big.Int).SetBytes(v).Append(dst, 10)
	}
	complement := slices.Clone(v)
	invert(complement)
	n := new(big.Int).SetBytes(complement)
	return n.Not(n).Append(dst, 10)
}

// appendBigInt appends the shortest two's complement form of n.
func appendBigInt(dst []byte, n *big.Int) []byte {
	negative := n.Sign() < 0
	if negative {
		n = new(big.Int).Not(n)
	}
	v := n.FillBytes(make([]byte, n.BitLen()/8+1))
	if negative {
		invert(v)
	}
	return append(dst, v...)
}
