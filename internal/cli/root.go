// Package cli is the commands of the acazoo program.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/internal/version"
	"github.com/acazoo/acazoo/internal/visible"
)

const defaultCluster = "127.0.0.1:9161"

// Main runs one command line, and returns the exit code.
func Main(ctx context.Context, args []string, out, errOut io.Writer) int {
	root := rootCommand()
	root.SetArgs(args)
	root.SetOut(out)
	root.SetErr(errOut)
	if err := root.ExecuteContext(ctx); err != nil {
		fmt.Fprintln(errOut, "acazoo:", visible.Escape(strings.Join(strings.Fields(err.Error()), " ")))
		return 1
	}
	return 0
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "acazoo",
		Short:         "ACaZoo, a strongly consistent wide-column store",
		Example:       "  acazoo dev\n  acazoo create demo.users\n  acazoo put demo.users ada born=1815",
		Version:       version.String(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	add := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
		for _, command := range commands {
			command.GroupID = title
			root.AddCommand(command)
		}
	}
	cobra.EnableCommandSorting = false
	add("Running a cluster", devCommand(), nodeCommand(), cmCommand(), statusCommand(), ringCommand(), electCommand(), compactCommand(), verifyCommand(), passwordCommand())
	add("Changing a cluster", groupCommand(), splitCommand(), movesCommand(), memberCommand(), observerCommand(), drainCommand(), resumeCommand(), forgetCommand())
	add("Backups and recovery", backupCommand(), restoreCommand(), recoverCommand(), logCommand())
	add("Data", createCommand(), tablesCommand(), dropCommand(), putCommand(), getCommand(), scanCommand(), deleteCommand(), watchCommand(), importCommand(), exportCommand())
	add("Logs that sites share", appendCommand(), appendedCommand())
	root.AddCommand(versionCommand())
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w: see `%s --help`", err, cmd.CommandPath())
	})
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

// onCluster makes cmd one that talks to a running cluster.
func onCluster(cmd *cobra.Command, run func(ctx context.Context, router *route.Router, args []string) error) *cobra.Command {
	addresses := cmd.Flags().StringSlice("cluster", []string{defaultCluster}, "the native `HOST:PORT` of any node, or of several")
	timeout := cmd.Flags().Duration("timeout", route.DefaultTimeout, "how long a request may go on trying")
	access := accessFlags(cmd)
	completeFromCluster(cmd, func(ctx context.Context) (*layout.Cluster, error) {
		credentials, err := access(false)
		if err != nil {
			return nil, err
		}
		return route.Discover(ctx, *addresses, credentials)
	})
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *timeout < time.Millisecond {
			return errors.New("--timeout must be at least 1ms")
		}
		credentials, err := access(true)
		if err != nil {
			return err
		}
		cluster, err := route.Discover(cmd.Context(), *addresses, credentials)
		if errors.Is(err, fault.ErrDenied) {
			return fmt.Errorf("%w; give --user, and the password in %s", err, passwordVariable)
		} else if err != nil {
			return fmt.Errorf("%w; start a cluster with `acazoo dev`, or name one of its nodes with --cluster, and if it has TLS, its authority with --ca", err)
		}
		router := route.New(cluster, route.Options{Timeout: *timeout, Credentials: credentials})
		defer router.Close()
		following, stop := context.WithCancel(cmd.Context())
		defer stop()
		go router.Follow(following, router.PollNodes, func(error) {})
		err = run(cmd.Context(), router, args)
		if errors.Is(err, fault.ErrUnavailable) || errors.Is(err, fault.ErrUnknownOutcome) {
			return fmt.Errorf("%w; `acazoo status` shows what is up", err)
		}
		return err
	}
	return cmd
}

// onLatestLayout is onCluster for a command that judges by the layout before it acts.
func onLatestLayout(cmd *cobra.Command, run func(ctx context.Context, router *route.Router, args []string) error) *cobra.Command {
	return onCluster(cmd, func(ctx context.Context, router *route.Router, args []string) error {
		router.Refresh(ctx)
		return run(ctx, router, args)
	})
}
