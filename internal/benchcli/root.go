// Package benchcli is the commands of the acazoo-bench program.
package benchcli

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/internal/cli"
	"github.com/acazoo/acazoo/internal/scenario"
	"github.com/acazoo/acazoo/internal/version"
)

// Main runs one command line, and returns the exit code.
func Main(ctx context.Context, args []string, out, errOut io.Writer) int {
	root := &cobra.Command{
		Use:     "acazoo-bench",
		Short:   "Measure ACaZoo with YCSB's workloads",
		Version: version.String(),
	}
	// Scenarios start their nodes by this, since `acazoo node` cannot run on an emulated disk.
	node := cli.NodeCommand(scenario.NodeFS)
	node.Hidden = true
	root.AddCommand(loadCommand(), runCommand(), scenarioCommand(), node)
	return cli.Execute(ctx, root, args, out, errOut)
}
