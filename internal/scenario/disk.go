package scenario

import (
	"cmp"
	"fmt"
	"os"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/acazoo/acazoo/internal/config"
	"github.com/acazoo/acazoo/internal/slowdisk"
)

// diskVariable carries the emulated bandwidth to the nodes, which inherit this
// process's environment. It is no node setting, as such a disk is never synced.
const diskVariable = "SLOWDISK_BANDWIDTH"

func setDisk(bandwidth config.Size) error { return os.Setenv(diskVariable, bandwidth.String()) }

// NodeFS returns the file system that a scenario has chosen for this node
// process, which is nil for the real disk.
func NodeFS() (vfs.FS, error) {
	var bandwidth config.Size
	if err := bandwidth.UnmarshalText([]byte(cmp.Or(os.Getenv(diskVariable), "0"))); err != nil {
		return nil, fmt.Errorf("%s: %w", diskVariable, err)
	}
	if bandwidth == 0 {
		return nil, nil
	}
	return slowdisk.New(vfs.Default, int64(bandwidth)), nil
}
