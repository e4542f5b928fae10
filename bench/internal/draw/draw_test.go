package draw

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func seeded() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

// shares returns how often each number below n is drawn.
func shares(draw Func, n int64) []float64 {
	const draws = 100_000
	shares := make([]float64, n)
	for range draws {
		shares[draw(n)] += 1.0 / draws
	}
	return shares
}

func exactZeta(n int) (sum float64) {
	for i := range n {
		sum += math.Pow(float64(i+1), -theta)
	}
	return sum
}

func TestZeta(t *testing.T) {
	for n, want := range map[int64]float64{1: 1, 255: exactZeta(255), 256: exactZeta(256), 100_000: exactZeta(100_000), scrambledRanks: 26.469028} {
		if got := zeta(n); math.Abs(got-want) > 1e-5 {
			t.Errorf("zeta(%d) = %v, want %v", n, got, want)
		}
	}
}

func TestSharesFollowTheirLaws(t *testing.T) {
	const n = 1000
	newestFirst := shares(Latest(seeded()), n)
	slices.Reverse(newestFirst)
	zipfLaw := func(first int) float64 { return zeta(int64(first)) / zeta(n) }
	for name, c := range map[string]struct {
		shares []float64
		law    func(first int) float64
	}{
		"uniform": {shares(Uniform(seeded()), n), func(first int) float64 { return float64(first) / n }},
		"zipfian": {shares(Zipfian(seeded()), n), zipfLaw},
		"latest":  {newestFirst, zipfLaw},
	} {
		var sum float64
		for i, share := range c.shares {
			if sum += share; math.Abs(sum-c.law(i+1)) > 0.02 {
				t.Fatalf("%s: the first %d get %.3f, want %.3f", name, i+1, sum, c.law(i+1))
			}
		}
	}
}

func TestScrambledKeepsItsFavouriteAsTheTableGrows(t *testing.T) {
	const span = 2000
	draw, favourite := Scrambled(seeded(), span), Hash(0)%span
	for _, n := range []int64{favourite + 1, span} {
		got := shares(draw, n)
		if got[favourite] != slices.Max(got) || n == span && math.Abs(got[favourite]-0.038) > 0.003 {
			t.Errorf("of %d numbers, %d gets %.3f and the most is %.3f", n, favourite, got[favourite], slices.Max(got))
		}
	}
}

func TestTinyRangesAreCovered(t *testing.T) {
	draw := Latest(seeded())
	for n := int64(1); n <= 4; n++ {
		if got := shares(draw, n); slices.Min(got) == 0 {
			t.Errorf("%d numbers get %v", n, got)
		}
	}
}
