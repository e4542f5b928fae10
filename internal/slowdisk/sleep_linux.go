package slowdisk

import (
	"errors"
	"time"

	"golang.org/x/sys/unix"
)

// sleep asks the kernel directly, as Go's timers round up to a millisecond here.
func (systemClock) sleep(d time.Duration) {
	left := unix.NsecToTimespec(d.Nanoseconds())
	for {
		if err := unix.Nanosleep(&left, &left); !errors.Is(err, unix.EINTR) {
			return
		}
	}
}
