package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/internal/admin"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/route"
)

func recoverCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "recover GROUP",
		Short: "Restore service from one survivor, when a majority is gone for good",
		Long: `Restore a group's service from one survivor, when a majority of its members is gone
for good. Acknowledged writes may be lost. Without --accept-loss, it only says which.`,
		Example: "  acazoo recover g1\n  acazoo recover g1 --accept-loss",
		Args:    arguments(1, 1),
	}
	from := cmd.Flags().String("from", "", "the surviving `NODE` (default: the one with the newest history)")
	accepted := cmd.Flags().Bool("accept-loss", false, "go ahead")
	return onLatestLayout(withJSON(cmd), func(ctx context.Context, router *route.Router, args []string) (err error) {
		group, out := args[0], cmd.OutOrStdout()
		plan, err := admin.PlanRecovery(ctx, router, group, *from)
		if err != nil {
			return err
		}
		if wantsJSON(cmd) {
			out = io.Discard
			defer func() {
				err = cmp.Or(err, printJSON(cmd.OutOrStdout(), map[string]any{"survivor": plan.Survivor, "others": plan.Others, "moving": plan.Moving, "recovered": err == nil}))
			}()
		}
		if explainRecovery(out, group, plan); !*accepted {
			return errors.New("nothing has been changed: to go ahead, add --accept-loss")
		}
		if err := router.Change(ctx, layout.Change{Recover: &layout.Group{Name: group, Survivor: plan.Survivor.Node}}); err != nil {
			return err
		}
		if err = awaitCluster(cmd, func(p admin.Progress) error { return admin.AwaitMembers(ctx, router, group, p) }); err == nil {
			fmt.Fprintf(out, "\n%s serves from %s alone. Give it more members now, with `acazoo member add`.\n", group, plan.Survivor.Node)
		}
		return err
	})
}

func explainRecovery(out io.Writer, group string, plan admin.Recovery) {
	s := plan.Survivor
	fmt.Fprintf(out, "%s would be the only member of %s. Its log ends at entry %d, in epoch %d.\n", s.Node, group, s.Logged, s.Epoch)
	fmt.Fprintf(out, "\n- Every write that %s acknowledged without %s is lost.", group, s.Node)
	if s.Stamp > 0 {
		fmt.Fprintf(out, " It has all up to %s, and perhaps later ones.", time.UnixMicro(int64(s.Stamp)).UTC().Format(time.RFC3339))
	}
	fmt.Fprint(out, "\n- So are the rows of any range that came to the group after that.\n- Writes in its log that were never acknowledged take effect.\n")
	if plan.Moving {
		fmt.Fprintln(out, "- A range is moving into or out of the group, and may lose writes too.")
	}
	for _, m := range plan.Others {
		fmt.Fprintf(out, "- %s (%s) is removed, and keeps its replica in former/ for you to delete.\n", m.Node, m.Role)
	}
	fmt.Fprintln(out, "- If a majority of those is still running somewhere, its clients go on writing to it in vain.")
}
