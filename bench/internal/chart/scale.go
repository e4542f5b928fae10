package chart

import (
	"math"
	"strconv"
)

// scale is a vertical axis, from its first tick to its last.
type scale struct {
	log   bool
	ticks []float64
}

func scaleOf(p Panel) scale {
	least, most := math.Inf(1), 0.0
	for _, line := range p.Lines {
		for _, point := range line.Points {
			if point.Value > 0 {
				least, most = min(least, point.Value), max(most, point.Value)
			}
		}
	}
	if most == 0 {
		least, most = 1, 1
	}
	if p.Log {
		return scale{true, decades(least, most)}
	}
	return scale{false, linearTicks(most, 5)}
}

// fraction returns how far up the axis a value is.
func (s scale) fraction(value float64) float64 {
	low, high := s.ticks[0], s.ticks[len(s.ticks)-1]
	if s.log {
		return math.Log(max(value, low)/low) / math.Log(high/low)
	}
	return value / high
}

// linearTicks covers 0 to most in no more than so many round steps.
func linearTicks(most, steps float64) (ticks []float64) {
	step := math.Pow(10, math.Floor(math.Log10(most/steps)))
	for _, factor := range []float64{1, 2, 5, 10} {
		if step*factor*steps >= most {
			step *= factor
			break
		}
	}
	for i := 0.0; i <= math.Ceil(most/step); i++ {
		ticks = append(ticks, i*step)
	}
	return ticks
}

// decades returns at least two powers of ten, which enclose least and most.
func decades(least, most float64) (ticks []float64) {
	first := int(math.Floor(math.Log10(least)))
	for power := first; power <= max(first+1, int(math.Ceil(math.Log10(most)))); power++ {
		ticks = append(ticks, math.Pow10(power))
	}
	return ticks
}

// label prints a tick with the precision of a float32, which hides rounding.
func label(tick float64) string { return strconv.FormatFloat(tick, 'f', -1, 32) }
