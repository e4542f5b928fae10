package cli

import (
	"context"
	"errors"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/acazoo/acazoo/internal/admin"
	"github.com/acazoo/acazoo/internal/visible"
)

func isTerminal(out io.Writer) bool {
	file, isFile := out.(*os.File)
	return isFile && term.IsTerminal(int(file.Fd()))
}

// withProgress shows a bar while work runs, if standard error is a terminal.
func withProgress(cmd *cobra.Command, work func(admin.Progress) error) error {
	out := cmd.ErrOrStderr()
	if !isTerminal(out) {
		return work(func(string, int64, int64) {})
	}
	const steps = 1000
	bar := progressbar.NewOptions(steps, progressbar.OptionSetWriter(out), progressbar.OptionSetWidth(30),
		progressbar.OptionSetPredictTime(false), progressbar.OptionThrottle(100*time.Millisecond))
	defer func() { _ = bar.Clear() }()
	return work(func(what string, done, total int64) {
		bar.Describe(visible.Escape(what))
		_ = bar.Set64(min(steps*min(done, total)/max(total, 1), steps-1)) // a full bar would stop drawing
	})
}

// waitFlag adds --no-wait, and returns a way to wait for what the cluster does by itself.
func waitFlag(cmd *cobra.Command) func(wait func(admin.Progress) error) error {
	noWait := cmd.Flags().Bool("no-wait", false, "return once the change has begun")
	return func(wait func(admin.Progress) error) error {
		if *noWait {
			return nil
		}
		return awaitCluster(cmd, wait)
	}
}

func awaitCluster(cmd *cobra.Command, wait func(admin.Progress) error) error {
	err := withProgress(cmd, wait)
	if errors.Is(err, context.Canceled) {
		return errors.New("stopped waiting, but the cluster goes on with the change: `acazoo status` shows how far it is")
	}
	return err
}
