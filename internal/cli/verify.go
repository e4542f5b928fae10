package cli

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/internal/plural"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/internal/visible"
)

func verifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify [GROUP...]",
		Short: "Compare the replicas of some groups, or of all",
		Long: `Compare the replicas of some groups, or of all, while they serve. Each member reads
its whole store as of one place in the log, which also finds damaged files.
It fails if the members differ, or if one cannot answer.`,
		Example: "  acazoo verify\n  acazoo verify g1 --json",
	}
	return onLatestLayout(withJSON(cmd), func(ctx context.Context, router *route.Router, groups []string) error {
		if len(groups) == 0 {
			for _, g := range router.Cluster().Groups {
				groups = append(groups, g.Name)
			}
		}
		var differing, incomplete []string
		for _, group := range groups {
			v, err := router.Verify(ctx, group)
			if err != nil {
				return err
			}
			out := cmd.OutOrStdout()
			if wantsJSON(cmd) {
				err, out = printVerification(out, v), io.Discard
			}
			if agree, complete := showVerification(out, v); err != nil {
				return err
			} else if !agree {
				differing = append(differing, group)
			} else if !complete {
				incomplete = append(incomplete, group)
			}
		}
		switch {
		case differing != nil:
			return fmt.Errorf("the replicas of %s differ: stop the member that is out of line, and remove its folder of that group to have it rebuilt",
				strings.Join(differing, ", "))
		case incomplete != nil:
			return fmt.Errorf("not all replicas of %s could be compared: `acazoo status` shows what is up", strings.Join(incomplete, ", "))
		}
		return nil
	})
}

func printVerification(out io.Writer, v route.Verification) error {
	compared, failures := []string{}, map[string]string{}
	for _, m := range v.Members {
		if m.Err != nil {
			failures[m.Node] = m.Err.Error()
		} else {
			compared = append(compared, m.Node)
		}
	}
	return printJSON(out, map[string]any{"group": v.Group, "compared": compared, "failures": failures, "differing": append([]string{}, v.Differing()...)})
}

func showVerification(out io.Writer, v route.Verification) (agree, complete bool) {
	var answered []string
	var items uint64
	for _, m := range v.Members {
		if m.Err != nil {
			fmt.Fprintf(out, "%s: no answer from %s: %s\n", v.Group, m.Node, visible.Escape(m.Err.Error()))
			continue
		}
		answered, items = append(answered, m.Node), 0
		for _, d := range m.Digests {
			items += d.Items
		}
	}
	differing := v.Differing()
	for _, part := range differing {
		fmt.Fprintf(out, "%s: the replicas differ in %s\n", v.Group, visible.Escape(part))
		for _, m := range v.Members {
			if d := m.Digest(part); m.Err == nil {
				fmt.Fprintf(out, "  %s has %s, with the digest %016x\n", m.Node, plural.Of(d.Items, "item"), d.Hash)
			}
		}
	}
	if differing == nil && answered != nil {
		fmt.Fprintf(out, "%s: the same %s on %s\n", v.Group, plural.Of(items, "item"), strings.Join(answered, ", "))
	}
	return differing == nil, len(answered) == len(v.Members)
}
