package route

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/acazoo/acazoo/internal/native"
)

// Compact has every member of the groups, or of all, rewrite its store, and calls
// done as each finishes. The groups' leaders order the work. No timeout applies.
func (r *Router) Compact(ctx context.Context, groups []string, done func(group, node string)) error {
	v := r.view.Load()
	if len(groups) == 0 {
		groups = slices.Collect(maps.Keys(v.groups))
	}
	for _, name := range groups {
		if _, err := v.group(name); err != nil {
			return err
		}
	}
	var members errgroup.Group
	for _, name := range groups {
		for _, node := range v.Group(name).Hosts() {
			members.Go(func() error {
				if err := v.services[node].Compact(ctx, native.Target{Group: name}); err != nil {
					return fmt.Errorf("%s has not compacted %s: %w", node, name, err)
				}
				done(name, node)
				return nil
			})
		}
	}
	return members.Wait()
}
