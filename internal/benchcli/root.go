// Package benchcli is the commands of the acazoo-bench program.
package benchcli

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/internal/visible"
)

// Main runs one command line, and returns the exit code.
func Main(ctx context.Context, args []string, out, errOut io.Writer) int {
	root := &cobra.Command{
		Use:           "acazoo-bench",
		Short:         "Measure ACaZoo with YCSB's workloads",
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.AddCommand(loadCommand(), runCommand())
	root.AddCommand(scenarioCommand(), scenarioNodeCommand())
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w: see `%s --help`", err, cmd.CommandPath())
	})
	root.SetArgs(args)
	root.SetOut(out)
	root.SetErr(errOut)
	if err := root.ExecuteContext(ctx); err != nil {
		fmt.Fprintln(errOut, "acazoo-bench:", oneLine(err.Error()))
		return 1
	}
	return 0
}

// oneLine also drops whatever a terminal would act on and not show.
func oneLine(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return r == ' ' || !visible.Rune(r) }), " ")
}
