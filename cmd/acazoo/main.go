// Command acazoo runs and operates an ACaZoo cluster.
package main

import (
	"github.com/acazoo/acazoo/internal/cli"
)

func main() { cli.Exit(cli.Main) }
