package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/internal/coherence"
	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/internal/sites"
)

// DefaultCluster is where `acazoo dev` has its first node.
const DefaultCluster = "127.0.0.1:9161"

// onCluster makes cmd one that talks to a running cluster.
func onCluster(cmd *cobra.Command, run func(ctx context.Context, router *route.Router, args []string) error) *cobra.Command {
	addresses := cmd.Flags().StringSlice("cluster", strings.Split(cmp.Or(os.Getenv("ACAZOO_CLUSTER"), DefaultCluster), ","), "the native `HOST:PORT` of any node, or of several; also $ACAZOO_CLUSTER")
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
		switch denied := errors.Is(err, fault.ErrDenied); {
		case denied && credentials.User != "":
			return err
		case denied:
			return fmt.Errorf("%w; give --user, and the password in %s", err, passwordVariable)
		case err != nil:
			return fmt.Errorf("%w; start a cluster with `acazoo dev`, or name one of its nodes with --cluster, and if it has TLS, its authority with --ca", err)
		}
		router := route.New(cluster, route.Options{Timeout: *timeout, Credentials: credentials})
		defer router.Close()
		following, stop := context.WithCancel(cmd.Context())
		defer stop()
		go router.Follow(following, router.PollNodes, func(error) {})
		err = run(cmd.Context(), router, args)
		switch {
		case !errors.Is(err, fault.ErrUnavailable) && !errors.Is(err, fault.ErrUnknownOutcome):
			return err
		case cmd.Context().Err() != nil:
			return fmt.Errorf("%w: %w", errInterrupted, err)
		}
		return fmt.Errorf("%w; `acazoo status` shows what is up", err)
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

// onRows is onCluster for a command that uses tables. At a site they are coherent with the others'.
func onRows(cmd *cobra.Command, run func(ctx context.Context, router *route.Router, rows route.Rows, args []string) error) *cobra.Command {
	return onCluster(cmd, func(ctx context.Context, router *route.Router, args []string) error {
		if !sites.IsSite(router.Cluster()) {
			return run(ctx, router, router, args)
		}
		network, err := sites.Join(ctx, router)
		if err != nil {
			return err
		}
		defer network.Close()
		return run(ctx, router, &coherence.Rows{Network: network}, args)
	})
}
