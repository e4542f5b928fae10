package draw

import "math"

// theta is YCSB's skew. The standard library's Zipf needs one above 1.
const theta = 0.99

// zipf turns a uniform fraction into one of n ranks in constant time, by Gray's
// method: the first two ranks are exact, and the rest follow a continuous curve.
type zipf struct {
	n         int64
	zeta, eta float64
}

func newZipf(n int64) zipf {
	z := zipf{n: n, zeta: zeta(n)}
	z.eta = (1 - math.Pow(2/float64(n), 1-theta)) / (1 - zeta(2)/z.zeta)
	return z
}

func (z zipf) rank(fraction float64) int64 {
	switch weight := fraction * z.zeta; {
	case weight < firstZetas[1]:
		return 0
	case weight < firstZetas[2]:
		return 1
	}
	return min(z.n-1, int64(float64(z.n)*math.Pow(1-z.eta*(1-fraction), 1/(1-theta))))
}

var firstZetas = func() (sums [256]float64) {
	for i := 1; i < len(sums); i++ {
		sums[i] = sums[i-1] + math.Pow(float64(i), -theta)
	}
	return sums
}()

// zeta is the sum of i^-theta for i from 1 to n. An integral stands in for the
// later terms, so that a table of any size costs the same, and may grow.
func zeta(n int64) float64 {
	const last = int64(len(firstZetas) - 1)
	if n <= last {
		return firstZetas[n]
	}
	integral := func(i int64) float64 { return math.Pow(float64(i)+0.5, 1-theta) / (1 - theta) }
	return firstZetas[last] + integral(n) - integral(last)
}
