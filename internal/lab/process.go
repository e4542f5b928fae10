package lab

import (
	"time"

	"github.com/prometheus/procfs"
)

// WatchCPU returns a function that tells how much CPU time the processes have
// used since. That is zero except on Linux.
func WatchCPU(pids ...int) (used func() time.Duration) {
	total := func() (seconds float64) {
		for _, pid := range pids {
			if process, err := procfs.NewProc(pid); err == nil {
				stat, _ := process.Stat() // zero if it has just ended
				seconds += stat.CPUTime()
			}
		}
		return seconds
	}
	before := total()
	return func() time.Duration { return time.Duration((total() - before) * float64(time.Second)) }
}

// PeakMemory returns the most bytes that any one of the processes has had
// resident. That is zero except on Linux.
func PeakMemory(pids ...int) (peak int64) {
	for _, pid := range pids {
		if process, err := procfs.NewProc(pid); err == nil {
			status, _ := process.NewStatus() // zero if it has just ended
			peak = max(peak, int64(status.VmHWM))
		}
	}
	return peak
}
