package scenario

import (
	"fmt"
	"os"
	"strings"

	"github.com/acazoo/acazoo/internal/config"
)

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
