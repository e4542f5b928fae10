package model

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"
	"math/big"
	"slices"
)

// dataType is a comparator or validator. Its samples are few, so that calls
// often meet the same ones.
type dataType struct {
	class   string
	compare func(a, b []byte) int
	samples [][]byte
	// bounds are never stored, but slices start and end at them too.
	bounds [][]byte
}

var (
	bytesType = &dataType{
		class: "BytesType", compare: bytes.Compare,
		samples: texts("a", "a\x00", "\x00", "ab", "\x80", "\xff\xff"),
		bounds:  texts("a\x00\x00", "b", "\xff"),
	}
	longType = &dataType{
		class: "LongType", compare: compareNumbers,
		samples: longs(0, -1, 256, 1, math.MinInt64, math.MaxInt64),
		bounds:  longs(-2, 255),
	}
	integerType = &dataType{
		class: "IntegerType", compare: compareNumbers,
		samples: texts("\x01", "\xff", "\x00\x80", "\x80"),
		bounds:  texts("\x00\x00\x01", "\xff\xff", "\x00", "\x01\x00"), // two are padded samples
	}
	compositeType = &dataType{
		class: "CompositeType(UTF8Type,ReversedType(Int32Type))", compare: compareComposites,
		samples: [][]byte{pair("a", 1, exact), pair("a", -1, exact), prefix("a", exact), pair("a", 2, exact), pair("ab", 1, exact), pair("é", 0, exact)},
		bounds:  [][]byte{prefix("a", before), prefix("a", after), prefix("ab", exact), prefix("ab", after), pair("a", 1, before), pair("a", 1, after)},
	}

	// Signed and unsigned bytes put these values in different orders.
	bytesValues  = &dataType{class: "BytesType", compare: bytes.Compare, samples: texts("x", "\x80", "x\xff", "")}
	numberValues = &dataType{class: "LongType", compare: compareNumbers, samples: append(longs(1, -1, 128), []byte{})}
)

func reversed(base *dataType) *dataType {
	r := *base
	r.class = "ReversedType(" + base.class + ")"
	r.compare = func(a, b []byte) int { return base.compare(b, a) }
	return &r
}

// ascends reports whether low is at most high. An empty bound is open.
func (d *dataType) ascends(low, high []byte) bool {
	return len(low) == 0 || len(high) == 0 || d.compare(low, high) <= 0
}

func (d *dataType) within(name, low, high []byte) bool {
	return d.ascends(low, name) && d.ascends(name, high)
}

func (d *dataType) among(name []byte, names [][]byte) bool {
	return slices.ContainsFunc(names, func(other []byte) bool { return d.compare(name, other) == 0 })
}

// compareNumbers orders two's complement of any length, with no bytes first.
func compareNumbers(a, b []byte) int {
	if len(a) == 0 || len(b) == 0 {
		return cmp.Compare(len(a), len(b))
	}
	number := func(encoded []byte) *big.Int {
		n := new(big.Int).SetBytes(encoded)
		if int8(encoded[0]) < 0 {
			n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(encoded))))
		}
		return n
	}
	return number(a).Cmp(number(b))
}

func compareSignedBytes(a, b []byte) int {
	return slices.CompareFunc(a, b, func(x, y byte) int { return cmp.Compare(int8(x), int8(y)) })
}

// The byte that ends a component places a bound relative to the names it begins.
const (
	before int8 = iota - 1
	exact
	after
)

func prefix(text string, end int8) []byte {
	return append(append([]byte{0, byte(len(text))}, text...), byte(end))
}

func pair(text string, number int32, end int8) []byte {
	return append(binary.BigEndian.AppendUint32(append(prefix(text, exact), 0, 4), uint32(number)), byte(end))
}

func compareComposites(a, b []byte) int {
	cut := func(name []byte) (value []byte, end int8, rest []byte) {
		n := 2 + binary.BigEndian.Uint16(name)
		return name[2:n], int8(name[n]), name[n+1:]
	}
	descending := func(x, y []byte) int { return compareNumbers(y, x) }
	for _, compare := range []func(x, y []byte) int{bytes.Compare, descending} {
		if len(a) == 0 || len(b) == 0 {
			break
		}
		valueA, endA, restA := cut(a)
		valueB, endB, restB := cut(b)
		if order := cmp.Or(compare(valueA, valueB), cmp.Compare(endA, endB)); order != 0 {
			return order
		}
		a, b = restA, restB
	}
	return cmp.Compare(len(a), len(b))
}

func texts(values ...string) (encoded [][]byte) {
	for _, value := range values {
		encoded = append(encoded, []byte(value))
	}
	return encoded
}

func longs(values ...int64) (encoded [][]byte) {
	for _, value := range values {
		encoded = append(encoded, binary.BigEndian.AppendUint64(nil, uint64(value)))
	}
	return encoded
}
