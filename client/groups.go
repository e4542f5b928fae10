package client

import (
	"context"
	"iter"
	"slices"

	"github.com/acazoo/acazoo/ring"
)

// Group is a replica group, as the configuration manager last heard of it.
type Group struct {
	Name    string
	Members []string
	Leader  string
	Epoch   uint64
	// Ranges are the tokens that it owns.
	Ranges []ring.Range
}

// Groups yields the groups as the client knows them, and again after each change
// of the cluster, until ctx ends or the client is closed. A slow reader gets
// only the latest.
func (c *Client) Groups(ctx context.Context) iter.Seq[[]Group] {
	return func(yield func([]Group) bool) {
		for {
			cluster, replaced := c.router.Watch()
			groups := make([]Group, len(cluster.Groups))
			for i, g := range cluster.Groups {
				groups[i] = Group{Name: g.Name, Members: slices.Clone(g.Members), Leader: g.Leader, Epoch: g.Epoch}
				for _, arc := range cluster.Ring.Arcs() {
					if arc.Owner == g.Name {
						groups[i].Ranges = append(groups[i].Ranges, arc.Range)
					}
				}
			}
			if !yield(groups) {
				return
			}
			select {
			case <-replaced:
			case <-ctx.Done():
				return
			case <-c.open.Done():
				return
			}
		}
	}
}

// GroupOf returns the name of the group that owns a row, in any table.
func (c *Client) GroupOf(key []byte) string { return c.router.Cluster().Owner(key) }

// CheckLeader asks a group to check on its leader now, and returns the node that
// then shows that it leads. A healthy leader stays; a silent one is replaced in
// half the usual time. The client does this itself when a request goes unanswered.
func (c *Client) CheckLeader(ctx context.Context, group string) (string, error) {
	return c.router.CheckLeader(ctx, group)
}
