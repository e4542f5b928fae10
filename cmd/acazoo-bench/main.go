// Command acazoo-bench measures an ACaZoo cluster with YCSB's workloads.
package main

import (
	"github.com/acazoo/acazoo/internal/benchcli"
	"github.com/acazoo/acazoo/internal/cli"
)

func main() { cli.Exit(benchcli.Main) }
