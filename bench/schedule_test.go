package bench

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestOnlyTheTimersOwnLatenessIsForgiven(t *testing.T) {
	const us = time.Microsecond
	for late, want := range map[time.Duration][]time.Duration{
		// The operations that are then due have waited only for the timer.
		900 * us: {100 * us, 100 * us, 100 * us},
		// More than a timer explains is a wait like any other.
		timerSlack + 700*us: {800 * us, 400 * us, 100 * us},
	} {
		synctest.Test(t, func(t *testing.T) {
			p := pacer{schedule: newSchedule(Options{Rate: 2000}), sleep: func(length time.Duration) { time.Sleep(length + late) }}
			p.claimed.Store(1)
			for i, latency := range want {
				start, _ := p.next(t.Context())
				time.Sleep(100 * us)
				if got := p.now() - start; got != latency {
					t.Errorf("with a timer %v late, operation %d took %v, want %v", late, i, got, latency)
				}
			}
		})
	}
}
