package cli

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/load"
	"github.com/acazoo/acazoo/internal/node"
	"github.com/acazoo/acazoo/internal/plural"
	"github.com/acazoo/acazoo/internal/replica"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/internal/salvage"
	"github.com/acazoo/acazoo/table"
)

func logCommand() *cobra.Command {
	return family("log", "Check, print or replay the logs of a stopped node", logVerifyCommand(), logTailCommand(), logReplayCommand())
}

// logReader visits the logs in a data folder.
type logReader func(dir string, visit func(group, folder string, cluster *layout.Cluster) error) error

func groupFlag(cmd *cobra.Command) logReader {
	only := cmd.Flags().String("group", "", "read only the log of this `GROUP`")
	return func(dir string, visit func(group, folder string, cluster *layout.Cluster) error) (err error) {
		stopped, err := node.OpenStopped(dir)
		if err != nil {
			return err
		}
		defer func() { err = errors.Join(err, stopped.Close()) }()
		groups := slices.Sorted(maps.Keys(stopped.Groups))
		if len(groups) == 0 {
			return fmt.Errorf("%s has no logs, as its node was in no group", dir)
		} else if *only != "" && !slices.Contains(groups, *only) {
			return fmt.Errorf("%s has no such log: its groups are %q", dir, groups)
		}
		for _, group := range groups {
			if *only != "" && group != *only {
				continue
			}
			if err := visit(group, stopped.Groups[group], stopped.Layout); err != nil {
				return fmt.Errorf("%s: %w", group, err)
			}
		}
		return nil
	}
}

func selectionFlags(cmd *cobra.Command) *salvage.Selection {
	s := new(salvage.Selection)
	cmd.Flags().StringVar(&s.Table, "table", "", "only the writes to `KEYSPACE.TABLE`")
	cmd.Flags().Func("key", "only those to keys that match a `PATTERN`, with * for any text and ? for one character", func(text string) (err error) {
		s.Key, err = salvage.Glob(text)
		return err
	})
	cmd.Flags().TimeVar(&s.Since, "since", time.Time{}, []string{time.RFC3339Nano}, "only those committed at or after a `TIME`, such as 2026-01-31T12:00:00Z")
	cmd.Flags().TimeVar(&s.Until, "until", time.Time{}, []string{time.RFC3339Nano}, "only those committed before a `TIME`")
	return s
}

func logVerifyCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "verify DIR", Short: "Check every record of the logs in a data folder", Example: "  acazoo log verify acazoo-data/n1/data", Args: arguments(1, 1)}
	eachLog := groupFlag(withJSON(cmd))
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return eachLog(args[0], func(group, folder string, _ *layout.Cluster) error {
			var entries, last uint64
			err := replica.ReadLog(folder, func(l replica.Logged) error { entries, last = entries+1, l.Counter; return nil })
			if err != nil {
				return err
			}
			return report(cmd, map[string]any{"group": group, "entries": entries, "last": last}, "%s: %d sound entries, up to %d", group, entries, last)
		})
	}
	return cmd
}

func logTailCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "tail DIR",
		Short:   "Print the last entries of the logs in a data folder",
		Long:    "Print the last entries of the logs in a data folder. The very last may never have been committed.",
		Example: "  acazoo log tail acazoo-data/n1/data\n  acazoo log tail acazoo-data/n1/data --table demo.users --key 'a*' -n 0",
		Args:    arguments(1, 1),
	}
	eachLog, selection, asJSON := groupFlag(cmd), selectionFlags(cmd), jsonFlag(cmd)
	count := cmd.Flags().UintP("limit", "n", 20, "how many entries to print of each log; 0 is all")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		out := bufio.NewWriter(cmd.OutOrStdout())
		err := eachLog(args[0], func(group, folder string, cluster *layout.Cluster) error {
			var left uint
			if err := selection.Read(folder, cluster, func(salvage.Entry) error { left++; return nil }); err != nil {
				return err
			}
			return selection.Read(folder, cluster, func(entry salvage.Entry) error {
				if left--; *count > 0 && left >= *count {
					return nil
				}
				return printEntry(out, fmt.Sprint(group, "/", entry.Zxid), entry, *asJSON)
			})
		})
		return errors.Join(err, out.Flush())
	}
	return cmd
}

func printEntry(out io.Writer, name string, entry salvage.Entry, asJSON bool) (err error) {
	switch {
	case entry.Edits != nil:
	case asJSON:
		return printJSON(out, map[string]any{"entry": name, "stamp": entry.Stamp, "kind": entry.What})
	case entry.Stamp == 0:
		_, err = fmt.Fprintf(out, "%s  (%s)\n", name, entry.What)
	default:
		_, err = fmt.Fprintf(out, "%s  %s  (%s)\n", name, showStamp(entry.Stamp), entry.What)
	}
	for _, edit := range entry.Edits {
		printed := describeEdit(edit.Def, edit.Edit)
		printed.Entry, printed.Table = name, salvage.NameOf(edit.Def)
		err = cmp.Or(err, printed.print(out, asJSON))
	}
	return err
}

func logReplayCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "replay DIR",
		Short: "Write what the logs in a data folder hold to a cluster",
		Long: `Write what the logs in a data folder hold to a cluster, with the timestamps and expiry that it had.
So a later write is not undone, and running it again changes nothing. Counters cannot be replayed.`,
		Example: "  acazoo log replay old/n1/data --table demo.users --until 2026-01-31T12:00:00Z --into demo.rescued",
		Args:    arguments(1, 1),
	}
	eachLog, selection := groupFlag(withJSON(cmd)), selectionFlags(cmd)
	intoText := cmd.Flags().String("into", "", "write to this `KEYSPACE.TABLE`, in place of the one that --table selects")
	return onRows(cmd, func(ctx context.Context, router *route.Router, rows route.Rows, args []string) (err error) {
		var into table.Name
		if *intoText != "" && selection.Table == "" {
			return errors.New("--into needs --table")
		} else if *intoText != "" {
			if into, err = parseTableName(*intoText); err != nil {
				return err
			}
		}
		w := &load.Writer{Rows: rows}
		err = eachLog(args[0], func(_, folder string, cluster *layout.Cluster) error {
			return selection.Read(folder, cluster, func(entry salvage.Entry) error {
				for _, edit := range entry.Edits {
					if err := salvage.Replay(ctx, router, w, edit, into); err != nil {
						return fmt.Errorf("entry %v: %w", entry.Zxid, err)
					}
				}
				return nil
			})
		})
		if err = cmp.Or(err, w.Flush(ctx)); err == nil && w.Written == 0 {
			return errors.New("nothing in the logs matches: `acazoo log tail` shows what they hold")
		} else if err != nil {
			return fmt.Errorf("%w; %s written", err, plural.Of(w.Written, "edit"))
		}
		return report(cmd, map[string]any{"written": w.Written}, "%s written", plural.Of(w.Written, "edit"))
	})
}
