package cli

import (
	"context"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/internal/layout"
)

// completeFromCluster offers the names of tables, groups or nodes, wherever the usage asks for one.
func completeFromCluster(cmd *cobra.Command, discover func(context.Context) (*layout.Cluster, error)) {
	cmd.ValidArgsFunction = func(cmd *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
		wanted := strings.Fields(strings.Split(cmd.Use, " --")[0])[1:]
		if len(wanted) == 0 || len(args) >= len(wanted) && !strings.Contains(wanted[len(wanted)-1], "...") {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		kind := strings.Trim(wanted[min(len(args), len(wanted)-1)], "[].")
		if kind == "FILE" || kind == "DIR" {
			return nil, cobra.ShellCompDirectiveDefault
		}
		ctx, cancel := context.WithTimeout(cmd.Context(), time.Second)
		defer cancel()
		cluster, err := discover(ctx)
		if err != nil {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		return namesOf(kind, cluster), cobra.ShellCompDirectiveNoFileComp
	}
}

func namesOf(kind string, cluster *layout.Cluster) (names []string) {
	switch kind {
	case "GROUP":
		for _, g := range cluster.Groups {
			names = append(names, g.Name)
		}
	case "NODE", "OLD", "NEW":
		for _, n := range cluster.Nodes {
			names = append(names, n.Name)
		}
	case "KEYSPACE.TABLE":
		for _, def := range usersTables(cluster.Schema) {
			names = append(names, def.Name.String())
		}
	}
	return names
}
