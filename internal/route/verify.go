package route

import (
	"context"
	"slices"
	"sync"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/table"
)

// Verification is the state of a group's members at one place in its log.
type Verification struct {
	Group   string
	Members []MemberDigests
}

// MemberDigests is one member's answer, or why there is none.
type MemberDigests struct {
	Node    string
	Digests []native.Digest
	Err     error
}

// Mark has a group log a mark, and returns its stamp. That is above all acknowledged writes'.
func (r *Router) Mark(ctx context.Context, group string) (mark table.Stamp, err error) {
	err = r.AtLeader(ctx, group, func(ctx context.Context, s native.Service, t native.Target) (err error) {
		mark, err = s.Mark(ctx, t)
		return err
	})
	return mark, err
}

// Verify has every member of a group sum up its state as of one new entry, while
// the group goes on serving. No timeout applies to the reading.
func (r *Router) Verify(ctx context.Context, groupName string) (Verification, error) {
	v := r.view.Load()
	g, err := v.group(groupName)
	if err != nil {
		return Verification{}, err
	}
	mark, err := r.Mark(ctx, groupName)
	if err != nil {
		return Verification{}, err
	}
	members := v.Group(g.name).Hosts()
	result := Verification{g.name, make([]MemberDigests, len(members))}
	var asking sync.WaitGroup
	for i, node := range members {
		asking.Go(func() {
			digests, err := v.services[node].Digests(ctx, native.Target{Group: g.name, Wait: r.options.Timeout}, mark)
			result.Members[i] = MemberDigests{node, digests, err}
		})
	}
	asking.Wait()
	return result, nil
}

// Digest returns the member's digest of a part, which for an empty one is zero.
func (m MemberDigests) Digest(part string) native.Digest {
	if i := slices.IndexFunc(m.Digests, func(d native.Digest) bool { return d.Part == part }); i >= 0 {
		return m.Digests[i]
	}
	return native.Digest{Part: part}
}

// Differing returns the parts on which the members that have answered disagree.
func (v Verification) Differing() (parts []string) {
	for _, m := range v.Members {
		for _, d := range m.Digests {
			disagrees := func(other MemberDigests) bool { return other.Err == nil && other.Digest(d.Part) != d }
			if slices.ContainsFunc(v.Members, disagrees) && !slices.Contains(parts, d.Part) {
				parts = append(parts, d.Part)
			}
		}
	}
	return parts
}
