//go:build !linux

package slowdisk

import "time"

func (systemClock) sleep(d time.Duration) { time.Sleep(d) }
