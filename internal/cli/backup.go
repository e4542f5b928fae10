package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/internal/admin"
	"github.com/acazoo/acazoo/internal/backup"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/internal/visible"
)

func backupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "backup DIR",
		Short: "Copy the schema, the ring and all rows to a new folder within DIR",
		Long: `Copy the schema, the ring and all rows to a new folder within DIR, while the cluster serves.
It holds every write that was acknowledged before it began. Files that the last backup
in DIR has too are linked, and either backup can be deleted without harm to the other.`,
		Example: "  acazoo backup /backups/acazoo",
		Args:    arguments(1, 1),
	}
	return onLatestLayout(withJSON(cmd), func(ctx context.Context, router *route.Router, args []string) error {
		var taken *backup.Backup
		var reused int64
		err := withProgress(cmd, func(p admin.Progress) (err error) {
			taken, reused, err = backup.Take(ctx, router, args[0], p)
			return err
		})
		if err != nil {
			return err
		}
		return report(cmd, map[string]any{"backup": taken.Dir, "bytes": taken.Bytes(), "reused_bytes": reused},
			"%s: %s, of which %s are reused", visible.Escape(taken.Dir), mebibytes(taken.Bytes()), mebibytes(reused))
	})
}

func restoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "restore DIR",
		Short: "Fill a fresh cluster from a backup, or from the latest in a folder of them",
		Long: `Fill a fresh cluster from a backup, or from the latest in a folder of them. The cluster
needs the same partitioner, and may have any groups. All of the backup is checked first.`,
		Example: "  acazoo restore /backups/acazoo\n  acazoo restore /backups/acazoo --check",
		Args:    arguments(1, 1),
	}
	checkOnly := cmd.Flags().Bool("check", false, "only check the backup, which needs no cluster")
	with := func(dir, result string, work func(*backup.Backup, admin.Progress) error) error {
		b, err := backup.Open(dir)
		if err == nil {
			err = withProgress(cmd, func(p admin.Progress) error { return work(b, p) })
		}
		if err != nil {
			return err
		}
		return report(cmd, map[string]any{"backup": b.Dir, result: true}, "%s is %s", visible.Escape(b.Dir), result)
	}
	restore := onLatestLayout(withJSON(cmd), func(ctx context.Context, router *route.Router, args []string) error {
		return with(args[0], "restored", func(b *backup.Backup, p admin.Progress) error { return b.Restore(ctx, router, p) })
	}).RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if !*checkOnly {
			return restore(cmd, args)
		}
		return with(args[0], "whole", func(b *backup.Backup, p admin.Progress) error { return b.Check(cmd.Context(), p) })
	}
	return cmd
}
