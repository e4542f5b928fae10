package slowdisk

import (
	"slices"
	"testing"
	"time"
)

const (
	us = time.Microsecond
	// bytePerMicrosecond is the bandwidth at which sizes read as times.
	bytePerMicrosecond = 1_000_000
)

type fakeClock struct {
	elapsed time.Duration
	// overshoot is how late every sleeper wakes.
	overshoot time.Duration
	// frozen keeps time still, as if all requests arrived together.
	frozen bool
	sleeps []time.Duration
}

func (c *fakeClock) now() time.Time { return time.Unix(0, 0).Add(c.elapsed) }

func (c *fakeClock) sleep(d time.Duration) {
	c.sleeps = append(c.sleeps, d/us)
	if !c.frozen {
		c.elapsed += d + c.overshoot
	}
}

func TestQueueWaits(t *testing.T) {
	for _, test := range []struct {
		name  string
		clock fakeClock
		pause time.Duration
		bytes []int64
		want  []time.Duration // in microseconds
	}{
		{"simultaneous requests are served in order", fakeClock{frozen: true}, 0, []int64{1000, 10, 500}, []time.Duration{1000, 1010, 1510}},
		{"moving nothing does not queue", fakeClock{frozen: true}, 0, []int64{1000, 0}, []time.Duration{1000}},
		{"short waits add up", fakeClock{}, 0, []int64{40, 40, 40, 40}, []time.Duration{120}},
		{"idle time is not saved up", fakeClock{}, time.Second, []int64{200, 200}, []time.Duration{200, 200}},
		{"a late waking is made good", fakeClock{overshoot: 60 * us}, 0, []int64{500, 500, 500}, []time.Duration{500, 440, 440}},
		{"over several requests", fakeClock{overshoot: 250 * us}, 0, []int64{500, 100, 100, 200}, []time.Duration{500, 150}},
		{"but only so far", fakeClock{overshoot: 5000 * us}, 0, []int64{500, 500}, []time.Duration{500, 200}},
	} {
		q := newQueue(bytePerMicrosecond, &test.clock)
		for _, bytes := range test.bytes {
			q.serve(bytes, 0)
			test.clock.elapsed += test.pause
		}
		if !slices.Equal(test.clock.sleeps, test.want) {
			t.Errorf("%s: slept %d µs, wanted %d", test.name, test.clock.sleeps, test.want)
		}
	}
}

func TestSequentialUserGetsTheFullBandwidth(t *testing.T) {
	for _, size := range []int64{10, 160, 4000} {
		clock := &fakeClock{overshoot: 200 * us}
		q := newQueue(bytePerMicrosecond, clock)
		for range bytePerMicrosecond / size {
			q.serve(size, 0)
		}
		if (clock.elapsed - time.Second).Abs() > maxCredit {
			t.Errorf("a second's worth of %d-byte requests took %v", size, clock.elapsed)
		}
	}
}

func TestSystemClockSleepsLongEnough(t *testing.T) {
	began := time.Now()
	systemClock{}.sleep(2 * time.Millisecond)
	if slept := time.Since(began); slept < 2*time.Millisecond {
		t.Errorf("slept only %v", slept)
	}
}
