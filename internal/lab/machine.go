// Package lab is what experiments on real processes share: ports, waiting, traces
// of writes, what the machine and its processes have used, and tables of figures.
package lab

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strings"
)

// DescribeMachine returns a note for a report.
func DescribeMachine() string {
	return fmt.Sprintf("Machine: %s, %d cores, %s/%s, shared by all nodes and clients.", cpuModel(), usableCores(), runtime.GOOS, runtime.GOARCH)
}

// usableCores follows a container's limit, which NumCPU does not.
func usableCores() int { return min(runtime.NumCPU(), runtime.GOMAXPROCS(0)) }

func cpuModel() string {
	if runtime.GOOS == "darwin" {
		if brand, err := exec.Command("sysctl", "-n", "machdep.cpu.brand_string").Output(); err == nil {
			return strings.TrimSpace(string(brand))
		}
	}
	info, _ := os.ReadFile("/proc/cpuinfo") // without it there is no match
	if match := regexp.MustCompile(`(?m)^model name\s*: (.+)$`).FindSubmatch(info); match != nil {
		return string(match[1])
	}
	return "an unknown CPU"
}

// CPUTimes is the machine's, in ticks since it started. It is zero except on Linux.
type CPUTimes struct {
	total, stolen int
}

// ReadCPUTimes returns the present ones.
func ReadCPUTimes() (times CPUTimes) {
	stat, _ := os.ReadFile("/proc/stat")
	var label string
	var t [8]int
	if _, err := fmt.Sscan(string(stat), &label, &t[0], &t[1], &t[2], &t[3], &t[4], &t[5], &t[6], &t[7]); err == nil {
		for _, ticks := range t {
			times.total += ticks
		}
		times.stolen = t[7]
	}
	return times
}

// StolenSince returns the share of the time that a hypervisor has withheld.
func (t CPUTimes) StolenSince(before CPUTimes) (percent int) {
	return 100 * (t.stolen - before.stolen) / max(t.total-before.total, 1)
}
