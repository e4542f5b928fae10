package stream

import "time"

// EndStint makes a break due, if a snapshot is being read.
func (s *Stream) EndStint() bool {
	if s.pin != nil {
		s.pin.since = time.Time{}
	}
	return s.pin != nil
}
