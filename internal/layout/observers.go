package layout

import (
	"cmp"
	"slices"

	"github.com/acazoo/acazoo/table"
)

const maxObservers = 16

// Observer is a replica without a vote, which copies the committed log from Source: a member,
// or another observer. Without one, or while that is out of service, it turns to the members.
type Observer struct {
	Node   string `json:"node"`
	Source string `json:"source,omitempty"`
}

// ObserverChange adds an observer to a group, gives one another source, or removes it.
type ObserverChange struct {
	Group string `json:"group"`
	Observer
	Remove bool `json:"remove,omitempty"`
}

// Observer returns the one on a node, or nil.
func (g *Group) Observer(node string) *Observer {
	if i := slices.IndexFunc(g.Observers, func(o Observer) bool { return o.Node == node }); i >= 0 {
		return &g.Observers[i]
	}
	return nil
}

// ObserverNodes returns the nodes of the observers.
func (g *Group) ObserverNodes() (nodes []string) {
	for _, o := range g.Observers {
		nodes = append(nodes, o.Node)
	}
	return nodes
}

// Hosts returns the nodes that hold a replica: the members, and then the observers.
func (g *Group) Hosts() []string { return slices.Concat(g.Members, g.ObserverNodes()) }

// Sources returns whom an observer copies from, the best first, and nil for a member.
func (g *Group) Sources(node string) (sources []string) {
	place := slices.Index(g.ObserverNodes(), node)
	if place < 0 {
		return nil
	}
	for o := &g.Observers[place]; o != nil && slices.Contains(g.Hosts(), o.Source) && !slices.Contains(sources, o.Source); o = g.Observer(o.Source) {
		sources = append(sources, o.Source)
	}
	place %= len(g.Members) // which spreads the observers over them
	return append(sources, without(slices.Concat(g.Members[place:], g.Members[:place]), sources...)...)
}

func (c *Cluster) changeObserver(change ObserverChange) error {
	g, err := c.findGroup(change.Group)
	switch err = cmp.Or(err, c.checkNode(change.Node)); {
	case err != nil:
		return err
	case slices.Contains(g.Members, change.Node):
		return table.Invalidf("%s is a member of %s, and no observer", change.Node, g.Name)
	case change.Remove && g.Observer(change.Node) == nil:
		return table.Invalidf("%s is no observer of %s", change.Node, g.Name)
	case change.Remove:
		g.dropObserver(change.Node, g.Observer(change.Node).Source)
		return nil
	case change.Source != "" && !slices.Contains(g.Hosts(), change.Source):
		return table.Invalidf("%.64q has no replica of %s to copy from", change.Source, g.Name)
	case change.Source == change.Node || slices.Contains(g.Sources(change.Source), change.Node):
		return table.Invalidf("%s cannot copy from %s, as that would make a circle", change.Node, change.Source)
	}
	if g.Observers = slices.Clone(g.Observers); g.Observer(change.Node) != nil {
		g.Observer(change.Node).Source = change.Source
	} else if g.Observers = append(g.Observers, change.Observer); len(g.Observers) > maxObservers {
		return table.Invalidf("a group may have %d observers", maxObservers)
	}
	return nil
}

// dropObserver gives those that have copied from it another source.
func (g *Group) dropObserver(node, heir string) {
	var kept []Observer
	for _, o := range g.Observers {
		if o.Source == node {
			o.Source = heir
		}
		if o.Node != node {
			kept = append(kept, o)
		}
	}
	g.Observers = kept
}
