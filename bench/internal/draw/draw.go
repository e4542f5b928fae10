// Package draw has the random distributions of YCSB's workloads.
package draw

import (
	"math"
	"math/rand/v2"
)

// Func draws a number below n, which may differ from call to call. It is not
// safe for concurrent use.
type Func func(n int64) int64

// Uniform makes all numbers equally likely.
func Uniform(random *rand.Rand) Func { return random.Int64N }

// Zipfian favours small numbers: 0 is about twice as likely as 1.
func Zipfian(random *rand.Rand) Func {
	var z zipf
	return func(n int64) int64 {
		if z.n != n {
			z = newZipf(n)
		}
		return z.rank(random.Float64())
	}
}

// Latest favours large numbers, as Zipfian does small ones.
func Latest(random *rand.Rand) Func {
	age := Zipfian(random)
	return func(n int64) int64 { return n - 1 - age(n) }
}

// scrambledRanks is YCSB's figure. It sets the skew: the most popular number
// gets 3.8% of the draws, however many numbers there are.
const scrambledRanks = 10_000_000_000

// Scrambled scatters Zipfian ranks over the numbers below span, and draws again
// when one is not below n. So the popular numbers stay the same as n grows.
func Scrambled(random *rand.Rand, span int64) Func {
	z := newZipf(scrambledRanks)
	return func(n int64) int64 {
		for {
			if number := Hash(z.rank(random.Float64())) % span; number < n {
				return number
			}
		}
	}
}

// Hash is the magnitude of the 64-bit FNV-1a hash of a little-endian number.
func Hash(number int64) int64 {
	const offsetBasis, prime = 0xcbf29ce484222325, 0x100000001b3
	hash := uint64(offsetBasis)
	for shift := 0; shift < 64; shift += 8 {
		hash = (hash ^ uint64(byte(number>>shift))) * prime
	}
	return max(int64(hash), -int64(hash)) & math.MaxInt64
}
