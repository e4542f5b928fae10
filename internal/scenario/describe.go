package scenario

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strings"

	"github.com/acazoo/acazoo/internal/config"
)

func describeMachine() string {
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

func describeDisk(bandwidth config.Size) string {
	if bandwidth == 0 {
		return fmt.Sprintf("Disks: not emulated; all nodes share the one that holds %s.", os.TempDir())
	}
	return fmt.Sprintf("Disks: emulated, one of %v a second for each node.", bandwidth)
}

func describeSettings(settings []string) string {
	if len(settings) == 0 {
		return "Settings: the defaults."
	}
	return fmt.Sprintf("Settings: %s; otherwise the defaults.", strings.Join(settings, ", "))
}

func describeClients(count int) string {
	if count == 1 {
		return "1 client"
	}
	return fmt.Sprint(count, " clients")
}

// cpuTimes is the machine's, in ticks since it started. It is zero except on Linux.
type cpuTimes struct {
	total, stolen int
}

func readCPUTimes() (times cpuTimes) {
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

func (t cpuTimes) stolenSince(before cpuTimes) (percent int) {
	return 100 * (t.stolen - before.stolen) / max(t.total-before.total, 1)
}
