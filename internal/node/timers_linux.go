package node

import (
	"os"
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

const (
	defaultTimerSlack = 50 * time.Microsecond
	timerSlack        = time.Millisecond
)

// RelaxTimers lets the kernel fire the process's timers a little late. It may
// start the program anew, so it comes before anything that leaves a trace.
//
// During each sync of a log, the Go runtime's monitor thread wakes every 20 µs
// plus the slack, and on a busy machine displaces a thread that has work. Only
// what a process inherits reaches that thread. A slack that someone else has
// chosen stays, and so does the default if any step fails.
func RelaxTimers() {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	slack, err := unix.PrctlRetInt(unix.PR_GET_TIMERSLACK, 0, 0, 0, 0)
	if err != nil || time.Duration(slack) != defaultTimerSlack {
		return
	}
	if self, err := os.Executable(); err == nil && unix.Prctl(unix.PR_SET_TIMERSLACK, uintptr(timerSlack), 0, 0, 0) == nil {
		_ = unix.Exec(self, os.Args, os.Environ())
	}
}
