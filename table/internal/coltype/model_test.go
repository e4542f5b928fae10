package coltype

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"
	"math/big"
	"slices"
	"strings"

	"pgregory.net/rapid"
)

// model is a second, naive account of a type. It compares decoded values
// directly and shares no code with the keys that it is a check on.
type model struct {
	name string
	// values draws from few enough choices that ties and near ties are common.
	values  *rapid.Generator[[]byte]
	compare func(a, b []byte) int
}

var simpleModels = []model{
	simple("BytesType", edgyBytes(0, 4), bytes.Compare),
	simple("AsciiType", texts("\x00\x01\x02a:\\@x0\x7f"), bytes.Compare),
	simple("UTF8Type", texts("\x00\x01a:\\é世😀"), bytes.Compare),
	simple("InetAddressType", rapid.OneOf(edgyBytes(4, 4), edgyBytes(16, 16)), bytes.Compare),
	simple("BooleanType", edgyBytes(1, 1), compareBooleans),
	simple("Int32Type", integers(4, 4), compareIntegers),
	simple("LongType", integers(8, 8), compareIntegers),
	simple("TimestampType", integers(8, 8), compareIntegers),
	simple("DateType", integers(8, 8), bytes.Compare),
	simple("IntegerType", rapid.OneOf(integers(1, 10), integers(124, 128)), compareIntegers),
	simple("DecimalType", decimals, compareDecimals),
	simple("FloatType", floats(4), compareFloats),
	simple("DoubleType", floats(8), compareFloats),
	simple("UUIDType", uuids(0, 1, 1, 2, 4, 15), compareUUIDs),
	simple("TimeUUIDType", uuids(1), compareTimeUUIDs),
	simple("LexicalUUIDType", uuids(1, 4), compareLexicalUUIDs),
}

func simple(name string, values *rapid.Generator[[]byte], compare func(a, b []byte) int) model {
	orEmpty := rapid.Custom(func(t *rapid.T) []byte {
		if rapid.IntRange(0, 9).Draw(t, "empty") == 9 {
			return nil
		}
		return values.Draw(t, "value")
	})
	return model{name, orEmpty, func(a, b []byte) int {
		if len(a) == 0 || len(b) == 0 {
			return cmp.Compare(len(a), len(b))
		}
		return compare(a, b)
	}}
}

func reversedModel(base model) model {
	return model{"ReversedType(" + base.name + ")", base.values, func(a, b []byte) int { return base.compare(b, a) }}
}

func compositeModel(parts ...model) model {
	var names []string
	for _, part := range parts {
		names = append(names, part.name)
	}
	values := components(len(parts), func(_ *rapid.T, i int) ([]byte, model) { return nil, parts[i] })
	compare := compareComponents(func(v []byte, i int) (model, []byte) { return parts[i], v })
	return model{"CompositeType(" + strings.Join(names, ",") + ")", values, compare}
}

// dynamicModel declares the aliases a, b, c, ... for its parts.
func dynamicModel(parts ...model) model {
	var aliases []string
	for i, part := range parts {
		aliases = append(aliases, string(rune('a'+i))+"=>"+part.name)
	}
	values := components(3, func(t *rapid.T, _ int) ([]byte, model) {
		i := rapid.IntRange(0, len(parts)-1).Draw(t, "type")
		if rapid.Bool().Draw(t, "spelled out") {
			return withLength([]byte(parts[i].name)), parts[i]
		}
		return []byte{0x80, byte('a' + i)}, parts[i]
	})
	compare := compareComponents(func(v []byte, _ int) (model, []byte) {
		if v[0] == 0x80 {
			return parts[v[1]-'a'], v[2:]
		}
		name, rest := afterLength(v)
		return parts[slices.IndexFunc(parts, func(m model) bool { return m.name == string(name) })], rest
	})
	return model{"DynamicCompositeType(" + strings.Join(aliases, ",") + ")", values, compare}
}

// components draws stored names and slice bounds alike.
func components(most int, drawType func(t *rapid.T, i int) (header []byte, m model)) *rapid.Generator[[]byte] {
	return rapid.Custom(func(t *rapid.T) []byte {
		var v []byte
		for i := range rapid.IntRange(0, most).Draw(t, "components") {
			header, m := drawType(t, i)
			// Half are one fixed value, so that comparisons get past them.
			value := m.values.Example(1)
			if rapid.Bool().Draw(t, "varies") {
				value = m.values.Draw(t, "component")
			}
			v = slices.Concat(v, header, withLength(value), []byte{0})
		}
		if len(v) > 0 {
			v[len(v)-1] = rapid.SampledFrom([]byte{0, 0, 0, 0x01, 0xff, 0x02, 0x7f, 0x80}).Draw(t, "end")
		}
		return v
	})
}

func compareComponents(cutType func(v []byte, i int) (model, []byte)) func(a, b []byte) int {
	return func(a, b []byte) int {
		for i := 0; len(a) > 0 && len(b) > 0; i++ {
			typeA, restA := cutType(a, i)
			typeB, restB := cutType(b, i)
			// As text, "ReversedType(T)" sorts by its class first and then by T.
			if typeA.name != typeB.name {
				return strings.Compare(typeA.name, typeB.name)
			}
			valueA, restA := afterLength(restA)
			valueB, restB := afterLength(restB)
			if c := cmp.Or(typeA.compare(valueA, valueB), cmp.Compare(int8(restA[0]), int8(restB[0]))); c != 0 {
				return c
			}
			a, b = restA[1:], restB[1:]
		}
		return cmp.Compare(len(a), len(b))
	}
}

func withLength(v []byte) []byte { return append([]byte{byte(len(v) >> 8), byte(len(v))}, v...) }

func afterLength(v []byte) (field, rest []byte) {
	end := 2 + int(v[0])<<8 + int(v[1])
	return v[2:end], v[end:]
}

// anyModel draws a type that nests at most depth levels above a simple one.
func anyModel(t *rapid.T, depth int) model {
	if depth == 0 {
		return rapid.SampledFrom(simpleModels).Draw(t, "simple")
	}
	var parts []model
	count := rapid.IntRange(1, 3).Draw(t, "parts")
	switch rapid.IntRange(0, 3).Draw(t, "shape") {
	case 0:
		for range count {
			parts = append(parts, anyModel(t, depth-1))
		}
		return compositeModel(parts...)
	case 1:
		for range count {
			part := anyModel(t, 0)
			parts = append(parts, part, reversedModel(part))
		}
		return dynamicModel(parts...)
	case 2:
		return reversedModel(anyModel(t, depth-1))
	default:
		return anyModel(t, 0)
	}
}

var edgyByte = rapid.OneOf(rapid.SampledFrom([]byte{0x00, 0x01, 0x02, 0x7f, 0x80, 0xfe, 0xff}), rapid.Byte())

func edgyBytes(least, most int) *rapid.Generator[[]byte] {
	return rapid.SliceOfN(edgyByte, least, most)
}

func texts(alphabet string) *rapid.Generator[[]byte] {
	text := rapid.StringOfN(rapid.RuneFrom([]rune(alphabet)), 0, 4, -1)
	return rapid.Map(text, func(s string) []byte { return []byte(s) })
}

// integers draws numbers with any amount of sign padding.
func integers(least, most int) *rapid.Generator[[]byte] {
	return rapid.Custom(func(t *rapid.T) []byte {
		padding := rapid.SampledFrom([]byte{0x00, 0xff}).Draw(t, "padding")
		v := bytes.Repeat([]byte{padding}, rapid.IntRange(least, most).Draw(t, "length"))
		copy(v[rapid.IntRange(0, len(v)).Draw(t, "padded"):], edgyBytes(1, 8).Draw(t, "digits"))
		return v
	})
}

// decimals often draws one number at several scales.
var decimals = rapid.Custom(func(t *rapid.T) []byte {
	scale := rapid.OneOf(rapid.Int32Range(-3, 3), rapid.Int32Range(-300, 300)).Draw(t, "scale")
	v := binary.BigEndian.AppendUint32(nil, uint32(scale))
	if rapid.Bool().Draw(t, "round") {
		unscaled := rapid.SampledFrom([]int16{0, 1, 10, 100, 15, 150, 101, -1, -10, -15, -150}).Draw(t, "unscaled")
		return binary.BigEndian.AppendUint16(v, uint16(unscaled))
	}
	return append(v, integers(0, 12).Draw(t, "unscaled")...)
})

// floats favours zeros, infinities and NaNs of both signs.
func floats(size int) *rapid.Generator[[]byte] {
	return rapid.OneOf(edgyBytes(size, size), rapid.Custom(func(t *rapid.T) []byte {
		v := make([]byte, size)
		v[0] = rapid.SampledFrom([]byte{0x00, 0x80, 0x7f, 0xff}).Draw(t, "sign")
		v[1] = rapid.SampledFrom([]byte{0x00, 0x80, 0xf0, 0xff}).Draw(t, "exponent")
		v[size-1] = rapid.ByteRange(0, 1).Draw(t, "fraction")
		return v
	}))
}

// uuids are mostly zeros, so that every byte gets to decide a comparison.
func uuids(versions ...byte) *rapid.Generator[[]byte] {
	return rapid.Custom(func(t *rapid.T) []byte {
		v := make([]byte, 16)
		for range 2 {
			v[rapid.IntRange(0, 15).Draw(t, "position")] = edgyByte.Draw(t, "byte")
		}
		v[6] = v[6]&0x0f | rapid.SampledFrom(versions).Draw(t, "version")<<4
		return v
	})
}

func compareBooleans(a, b []byte) int { return cmp.Compare(min(a[0], 1), min(b[0], 1)) }

func signed(v []byte) *big.Int {
	n := new(big.Int).SetBytes(v)
	if len(v) > 0 && int8(v[0]) < 0 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(v))))
	}
	return n
}

func compareIntegers(a, b []byte) int { return signed(a).Cmp(signed(b)) }

func compareDecimals(a, b []byte) int {
	commonScale := big.NewInt(max(signed(a[:4]).Int64(), signed(b[:4]).Int64()))
	rescaled := func(v []byte) *big.Int {
		factor := new(big.Int).Exp(big.NewInt(10), new(big.Int).Sub(commonScale, signed(v[:4])), nil)
		return factor.Mul(factor, signed(v[4:]))
	}
	return rescaled(a).Cmp(rescaled(b))
}

func compareFloats(a, b []byte) int {
	decode := func(v []byte) float64 {
		if len(v) == 4 {
			return float64(math.Float32frombits(binary.BigEndian.Uint32(v)))
		}
		return math.Float64frombits(binary.BigEndian.Uint64(v))
	}
	x, y := decode(a), decode(b)
	if math.IsNaN(x) || math.IsNaN(y) {
		return -cmp.Compare(x, y) // cmp puts NaNs first
	}
	return cmp.Or(cmp.Compare(x, y), cmp.Compare(math.Copysign(1, x), math.Copysign(1, y)))
}

func compareUUIDTimes(a, b []byte) int {
	ticks := func(v []byte) uint64 {
		low, mid, high := binary.BigEndian.Uint32(v), binary.BigEndian.Uint16(v[4:]), binary.BigEndian.Uint16(v[6:])
		return uint64(high&0x0fff)<<48 | uint64(mid)<<32 | uint64(low)
	}
	return cmp.Compare(ticks(a), ticks(b))
}

func compareUUIDs(a, b []byte) int {
	if a[6]>>4 == 1 && b[6]>>4 == 1 {
		return cmp.Or(compareUUIDTimes(a, b), bytes.Compare(a, b))
	}
	return cmp.Or(cmp.Compare(a[6]>>4, b[6]>>4), bytes.Compare(a, b))
}

func compareTimeUUIDs(a, b []byte) int {
	asSigned := func(x, y byte) int { return cmp.Compare(int8(x), int8(y)) }
	return cmp.Or(compareUUIDTimes(a, b), slices.CompareFunc(a[8:], b[8:], asSigned))
}

func compareLexicalUUIDs(a, b []byte) int {
	return cmp.Or(compareIntegers(a[:8], b[:8]), compareIntegers(a[8:], b[8:]))
}
