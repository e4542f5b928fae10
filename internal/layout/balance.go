package layout

// PreferredLeaders gives each group a leader from its members, spread over the
// nodes as evenly as the memberships allow. Every node computes the same answer.
func (c *Cluster) PreferredLeaders() map[string]string {
	led, candidates := map[string][]*Group{}, map[string][]string{}
	for _, g := range c.Groups {
		if candidates[g.Name] = without(g.Members, append(c.Reluctant(&g), g.Joining)...); candidates[g.Name] == nil {
			candidates[g.Name] = g.Members
		}
	}
	// place seats a group within the limit, moving others aside if it must.
	var place func(g *Group, limit int, tried map[string]bool) bool
	place = func(g *Group, limit int, tried map[string]bool) bool {
		for _, node := range candidates[g.Name] {
			if len(led[node]) < limit {
				led[node] = append(led[node], g)
				return true
			}
		}
		for _, node := range candidates[g.Name] {
			if tried[node] {
				continue
			}
			tried[node] = true
			for i, other := range led[node] {
				if place(other, limit, tried) {
					led[node][i] = g
					return true
				}
			}
		}
		return false
	}
	placed := map[string]bool{}
	for limit := 1; len(placed) < len(c.Groups); limit++ {
		for i := range c.Groups {
			if g := &c.Groups[i]; !placed[g.Name] && place(g, limit, map[string]bool{}) {
				placed[g.Name] = true
			}
		}
	}
	preferred := map[string]string{}
	for node, groups := range led {
		for _, g := range groups {
			preferred[g.Name] = node
		}
	}
	return preferred
}

// Balanced reports whether the reported leaders are spread as evenly as the preferred ones.
func (c *Cluster) Balanced() bool {
	reported := map[string]string{}
	for _, g := range c.Groups {
		if reported[g.Name] = g.Leader; g.Leader == "" {
			return false
		}
	}
	return crowding(reported) <= crowding(c.PreferredLeaders())
}

// crowding counts the pairs of groups that have the same leader.
func crowding(leaders map[string]string) (pairs int) {
	led := map[string]int{}
	for _, node := range leaders {
		pairs += led[node]
		led[node]++
	}
	return pairs
}
