//go:build race

package lsm

import "flag"

// Under the race detector Pebble also checks its own invariants, and runs many
// times slower. The command line still overrides this.
func init() {
	if err := flag.Set("rapid.checks", "12"); err != nil {
		panic(err)
	}
}
