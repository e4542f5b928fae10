package cli

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/internal/visible"
)

// Exit runs a program's Main on the process's arguments. A first SIGINT or SIGTERM asks it to stop, and a second SIGINT kills it.
func Exit(main func(ctx context.Context, args []string, out, errOut io.Writer) int) {
	ctx, _ := signal.NotifyContext(context.Background(), syscall.SIGTERM)
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt)
	context.AfterFunc(ctx, stop)
	os.Exit(main(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

// Execute runs one command line, and returns the exit code. A failure is one line.
func Execute(ctx context.Context, root *cobra.Command, args []string, out, errOut io.Writer) int {
	root.SilenceUsage, root.SilenceErrors = true, true
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w: see `%s --help`", err, cmd.CommandPath())
	})
	root.SetArgs(args)
	root.SetOut(out)
	root.SetErr(errOut)
	if err := root.ExecuteContext(ctx); err != nil {
		fmt.Fprintln(errOut, root.Name()+":", visible.Escape(strings.Join(strings.Fields(err.Error()), " ")))
		return 1
	}
	return 0
}
