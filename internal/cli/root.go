// Package cli is the commands of the acazoo program.
package cli

import (
	"context"
	"fmt"
	"io"
	"runtime"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/internal/version"
)

// Main runs one command line, and returns the exit code.
func Main(ctx context.Context, args []string, out, errOut io.Writer) int {
	return Execute(ctx, rootCommand(), args, out, errOut)
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:     "acazoo",
		Short:   "ACaZoo, a strongly consistent wide-column store",
		Example: "  acazoo dev\n  acazoo create demo.users\n  acazoo put demo.users ada born=1815",
		Version: version.String(),
	}
	add := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
		for _, command := range commands {
			command.GroupID = title
			root.AddCommand(command)
		}
	}
	cobra.EnableCommandSorting = false
	add("Running a cluster", devCommand(), NodeCommand(func() (vfs.FS, error) { return nil, nil }), cmCommand(), statusCommand(), ringCommand(), electCommand(), compactCommand(), verifyCommand(), passwordCommand())
	add("Changing a cluster", groupCommand(), splitCommand(), movesCommand(), memberCommand(), observerCommand(), drainCommand(), resumeCommand(), forgetCommand())
	add("Backups and recovery", backupCommand(), restoreCommand(), recoverCommand(), logCommand())
	add("Data", createCommand(), tablesCommand(), dropCommand(), putCommand(), getCommand(), scanCommand(), deleteCommand(), watchCommand(), importCommand(), exportCommand())
	add("Logs that sites share", appendCommand(), appendedCommand())
	root.AddCommand(versionCommand())
	return root
}

func versionCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "version", Short: "Show this program's version", Example: "  acazoo version", Args: arguments(0, 0)}
	jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		platform := runtime.GOOS + "/" + runtime.GOARCH
		return report(cmd, map[string]any{"version": version.String(), "go": runtime.Version(), "platform": platform},
			"acazoo %s, built with %s for %s", version.String(), runtime.Version(), platform)
	}
	return cmd
}

// arguments accepts from least to most arguments; a negative most is no limit.
func arguments(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < least || most >= 0 && len(args) > most {
			return fmt.Errorf("wrong number of arguments: the usage is `%s`", cmd.UseLine())
		}
		return nil
	}
}

// family is a command that only has others under it.
func family(use, short string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() }}
	cmd.AddCommand(commands...)
	return cmd
}
