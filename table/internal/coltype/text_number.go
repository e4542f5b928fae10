package coltype

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
)

// Changing base takes more than linear time, so longer numbers are written raw.
// Whatever fits in maxNumberBytes has fewer than maxNumberDigits digits.
const (
	maxNumberBytes  = 1024
	maxNumberDigits = 2500
)

// maxLeadingZeros is how many zeros may follow the point of a small decimal
// before it is written with an exponent.
const maxLeadingZeros = 6

var errTooManyDigits = fmt.Errorf("a number of more than %d digits must be written as 0x and its bytes", maxNumberDigits)

func formatInteger(v []byte) string {
	if len(v) > maxNumberBytes {
		return ""
	}
	return string(appendIntegerText(nil, v))
}

func parseInteger(text string) ([]byte, error) {
	if len(text) > maxNumberDigits {
		return nil, errTooManyDigits
	}
	n, ok := new(big.Int).SetString(text, 10)
	if !ok {
		return nil, errors.New("expected a whole number")
	}
	return appendBigInt(nil, n), nil
}

func parseFixedInteger(text string, size int) ([]byte, error) {
	n, err := strconv.ParseInt(text, 10, 8*size)
	if err != nil {
		return nil, fmt.Errorf("expected a whole number that fits in %d signed bits", 8*size)
	}
	return fixedBytes(uint64(n), size), nil
}

func parseFloat(text string, size int) ([]byte, error) {
	f, err := strconv.ParseFloat(text, 8*size)
	switch {
	case err != nil:
		return nil, fmt.Errorf("expected a number that fits in a %d-bit float", 8*size)
	case size == 4:
		return fixedBytes(uint64(math.Float32bits(float32(f))), size), nil
	default:
		return fixedBytes(math.Float64bits(f), size), nil
	}
}

// formatDecimal keeps the scale, so 1.50 stays 1.50.
func formatDecimal(v []byte) string {
	unscaled, scale := formatInteger(v[scaleBytes:]), readInt(v[:scaleBytes])
	if unscaled == "" || scale == 0 {
		return unscaled
	}
	digits := strings.TrimPrefix(unscaled, "-")
	if scale < 0 || scale > int64(len(digits)+maxLeadingZeros) {
		return unscaled + "e" + strconv.FormatInt(-scale, 10)
	}
	sign := unscaled[:len(unscaled)-len(digits)]
	digits = strings.Repeat("0", max(0, int(scale)+1-len(digits))) + digits
	point := len(digits) - int(scale)
	return sign + digits[:point] + "." + digits[point:]
}

func parseDecimal(text string) ([]byte, error) {
	errSyntax := errors.New("expected a number like -1.50 or 15e-3")
	mantissa, exponentText, hasExponent := strings.Cut(strings.ToLower(text), "e")
	whole, fraction, _ := strings.Cut(mantissa, ".")
	if len(mantissa) > maxNumberDigits {
		return nil, errTooManyDigits
	}
	unscaled, ok := new(big.Int).SetString(whole+fraction, 10)
	if !ok || strings.ContainsAny(fraction, "+-") {
		return nil, errSyntax
	}
	scale := int64(len(fraction))
	if hasExponent {
		// 40 bits hold every usable exponent and cannot overflow the scale.
		exponent, err := strconv.ParseInt(exponentText, 10, 40)
		if errors.Is(err, strconv.ErrSyntax) {
			return nil, errSyntax
		}
		scale -= exponent
	}
	if scale < math.MinInt32 || scale > math.MaxInt32 {
		return nil, errors.New("the exponent is out of range")
	}
	return appendBigInt(fixedBytes(uint64(scale), scaleBytes), unscaled), nil
}

// fixedBytes returns the low size bytes of bits, big-endian.
func fixedBytes(bits uint64, size int) []byte {
	return binary.BigEndian.AppendUint64(nil, bits)[8-size:]
}
