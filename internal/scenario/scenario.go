// Package scenario holds experiments that each start clusters of real processes
// on this machine, measure one thing and return a report.
//
// The nodes are the running program, started again as `node --config FILE
// --exit-with-stdin`. That command must give the node the file system of NodeFS.
// A process runs one scenario at a time.
package scenario

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/acazoo/acazoo/internal/config"
	"github.com/acazoo/acazoo/internal/lab"
	"github.com/acazoo/acazoo/internal/turns"
)

// Setup is what all scenarios are told.
type Setup struct {
	Records, Clients int
	// Duration is the length of one measurement.
	Duration time.Duration
	// Set holds node settings as KEY=VALUE.
	Set []string
	// Progress gets a line for each step.
	Progress io.Writer
}

// check also refuses to Set what the scenario varies, which would mislabel rows.
func (s Setup) check(varied ...string) error {
	for _, setting := range s.Set {
		if key, _, _ := strings.Cut(strings.ToLower(setting), "="); slices.Contains(varied, key) {
			return fmt.Errorf("--set %s: this scenario chooses that itself", key)
		}
	}
	if s.Records < 1 || s.Clients < 1 || s.Duration <= 0 {
		return errors.New("--records, --clients and --duration must be positive")
	}
	return nil
}

// warmUp is the length of the unmeasured run that precedes a closed loop.
func (s Setup) warmUp() time.Duration { return max(s.Duration/5, time.Millisecond) }

// notes state the conditions of a report. The settings are those of all its clusters.
func (s Setup) notes(disk config.Size, settings []string, more ...string) []string {
	return append([]string{
		lab.DescribeMachine(),
		describeDisk(disk),
		fmt.Sprintf("Load: %d records, written whole; %d clients; %v a measurement.", s.Records, s.Clients, s.Duration),
		describeSettings(slices.Concat(settings, s.Set)),
	}, more...)
}

// Storage sizes the nodes so that compactions are frequent and compete for the disk.
type Storage struct {
	// Disk is each node's emulated bandwidth a second. Zero is the real disk.
	Disk                       config.Size
	Memtable, Cache, Threshold config.Size
	Cooldown                   time.Duration
}

const policyKey = "compaction.policy"

func (s Storage) settings() []string {
	return []string{
		"storage.memtable_size=" + s.Memtable.String(),
		"storage.cache_size=" + s.Cache.String(),
		"compaction.threshold=" + s.Threshold.String(),
		"compaction.cooldown=" + s.Cooldown.String(),
	}
}

func (s Storage) blueprint(label string, policy turns.Policy, w workload) blueprint {
	settings := append(s.settings(), policyKey+"="+string(policy))
	return blueprint{label: label, disk: s.Disk, settings: settings, cooldown: s.Cooldown, workload: w}
}
