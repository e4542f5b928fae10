package lab

import (
	"testing"
	"time"
)

func TestPauses(t *testing.T) {
	// Two clients, noted out of order. Writes complete at 10, 12, 50, 51 and 60.
	writes := []span{{0, 10}, {1, 12}, {10, 51}, {12, 50}, {51, 60}}
	for _, test := range []struct {
		window     span
		write, gap time.Duration
	}{
		{span{20, 30}, 41, 38},
		{span{2, 5}, 11, 0},
		{span{11, 11}, 41, 2},
		{span{55, 70}, 9, 9},
		{span{61, 70}, 0, 0},
	} {
		write, gap := longestOverlapping(writes, test.window), longestOverlapping(gapsBetween(writes), test.window)
		if write != test.write || gap != test.gap {
			t.Errorf("%v: the longest write is %d and gap %d, wanted %d and %d", test.window, write, gap, test.write, test.gap)
		}
	}
}

func TestMedian(t *testing.T) {
	for want, values := range map[time.Duration][]time.Duration{7: {7}, 5: {90, 1, 5}, 6: {8, 90, 1, 4}} {
		if got := Median(values); got != want {
			t.Errorf("the median of %d is %d, wanted %d", values, got, want)
		}
	}
}
