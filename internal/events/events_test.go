package events

import "testing"

func TestLogKeepsTheLatest(t *testing.T) {
	var log Log
	for range Capacity + 10 {
		log.Add(Event{})
	}
	for after, want := range map[uint64]int{0: Capacity, 11: Capacity - 1, Capacity + 9: 1, Capacity + 10: 0, 1 << 60: 0} {
		if got := log.After(after); len(got) != want || want > 0 && got[want-1].Sequence != Capacity+10 {
			t.Errorf("%d events follow %d, not %d", len(got), after, want)
		}
	}
}
