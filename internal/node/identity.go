package node

import (
	"fmt"
	"path/filepath"
	"slices"

	"github.com/acazoo/acazoo/internal/config"
	"github.com/acazoo/acazoo/internal/folder"
	"github.com/acazoo/acazoo/internal/layout"
)

const folderFormat = 1

// identity says whose a data folder is. A replica's votes and acknowledgements
// hold only under the name and among the members that it made them with.
type identity struct {
	Format  int      `json:"format"`
	Cluster string   `json:"cluster"`
	Node    string   `json:"node"`
	Members []string `json:"members"`
}

// claimFolder marks a new folder as this node's, and refuses another node's.
func claimFolder(settings config.Node, cluster *layout.Cluster) error {
	path := filepath.Join(settings.Data, "node.json")
	own := identity{folderFormat, cluster.Name, settings.Name, slices.Sorted(slices.Values(cluster.Groups[0].Members))}
	var stored identity
	found, err := folder.ReadJSON(path, folderFormat, &stored)
	switch {
	case err != nil:
		return err
	case !found:
		return folder.WriteJSON(path, own)
	case stored.Cluster != own.Cluster || stored.Node != own.Node || !slices.Equal(stored.Members, own.Members):
		return fmt.Errorf("%s belongs to node %s of cluster %q, with the members %v: correct the settings, or choose another folder",
			settings.Data, stored.Node, stored.Cluster, stored.Members)
	}
	return nil
}
