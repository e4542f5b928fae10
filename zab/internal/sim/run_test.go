package sim

import (
	"flag"
	"os"
	"testing"
)

var (
	seeds  = flag.Uint64("seeds", 2000, "how many seeds to run")
	replay = flag.Int64("seed", -1, "run only this seed, and print every step")
)

func TestSeeds(t *testing.T) {
	if *replay >= 0 {
		if err := Run(uint64(*replay), os.Stdout).Err; err != nil {
			t.Fatal(err)
		}
		return
	}
	marks := map[string]int{}
	for seed := range *seeds {
		result := Run(seed, nil)
		if result.Err != nil {
			t.Fatalf("%v\nreplay: go test ./zab/internal/sim -run TestSeeds -seed %d", result.Err, seed)
		}
		for name, count := range result.Marks {
			marks[name] += count
		}
	}
	t.Log(marks)
	for _, name := range []string{
		"crash", "pause", "new leader", "handover", "read", "TRUNC", "SNAP", "state rewound",
		"wipe", "roster", "disk hangs", "log read back", "unsynced writes lost", "message outlived its connection",
	} {
		if marks[name] == 0 {
			t.Errorf("no run reached %q", name)
		}
	}
}

func TestSeedReplaysExactly(t *testing.T) {
	traces := map[uint64]bool{}
	for seed := range uint64(28) {
		first, second := Run(seed, nil), Run(seed, nil)
		if first.Trace != second.Trace {
			t.Errorf("seed %d ran differently the second time", seed)
		}
		traces[first.Trace] = true
	}
	if len(traces) != 28 {
		t.Errorf("28 seeds gave only %d different runs", len(traces))
	}
}
