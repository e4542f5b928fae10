package turns

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// parse reads members such as "a:h b:7 c:hc". Digits are the debt, and letters
// mean heavy, urgent, compacting, going on, node busy and lagging. The first member leads.
func parse(policy Policy, text string) Group {
	var members []Member
	for field := range strings.FieldsSeq(text) {
		name, flags, _ := strings.Cut(field, ":")
		debt, _ := strconv.ParseInt(strings.Trim(flags, "hucgnl"), 10, 64)
		has := func(flag string) bool { return strings.Contains(flags, flag) }
		members = append(members, Member{name, Report{debt, has("h"), has("u"), has("c"), has("g"), has("n")}, !has("l")})
	}
	return Group{Policy: policy, Leader: members[0], Followers: members[1:], Margin: 5, Cooled: true}
}

func TestDecide(t *testing.T) {
	for name, test := range map[string]struct {
		policy           Policy
		members          string
		turns, successor string
	}{
		"nothing due":                         {Weighted, "a b c", "", ""},
		"one of three, most debt first":       {Weighted, "a:h9 b:h5 c:h7", "c", ""},
		"the slot is taken":                   {Weighted, "a:h b:hc c:h", "", ""},
		"hand over to the one that is done":   {Weighted, "a:h9 b c:h8", "", "b"},
		"but not before the leader's turn":    {Weighted, "a:h8 b c:h9", "c", ""},
		"or to one with clearly less debt":    {Weighted, "a:h9 b:hg3 c:h5", "", "b"},
		"one that has begun goes on":          {Weighted, "a b:hg3 c:h7", "b", ""},
		"until another needs it more":         {Weighted, "a b:hg3 c:h9", "c", ""},
		"two of five":                         {Weighted, "a b:h1 c:h2 d:h3 e:h4", "e d", ""},
		"three of seven":                      {Weighted, "a b:hc c:h d:h e:h f:h g:h", "c d", ""},
		"a compacting leader takes a slot":    {Weighted, "a:hc b:h c:h", "", ""},
		"an urgent follower frees them all":   {Weighted, "a:h b:hc c:hu", "c", ""},
		"so does an urgent leader":            {Weighted, "a:hu b:h c:h", "b c", ""},
		"but not one that is already at work": {Weighted, "a:h b:huc c:h", "", ""},
		"a lone member compacts":              {Weighted, "a:h", "a", ""},
		"least debt wins":                     {Weighted, "a:h b:5 c:3", "", "c"},
		"next in order wins":                  {RoundRobin, "a:h b:5 c:3", "", "b"},
		"the lot wins":                        {Random, "a:h b:c c d e", "", "d"},
		"not to one that lags":                {RoundRobin, "a:h b:l c", "", "c"},
		"not to a busy node":                  {Weighted, "a:h b:n1 c:9", "", "c"},
		"unless all are busy":                 {Weighted, "a:h b:n2 c:n1", "", "c"},
		"nobody is fit":                       {Random, "a:h b:l c:c", "", ""},
		"off":                                 {Off, "a:h b c:h", "", ""},
		"paced":                               {Paced, "a:h b c:h", "", ""},
	} {
		if plan := Decide(parse(test.policy, test.members), 4); strings.Join(plan.Turns, " ") != test.turns || plan.Successor != test.successor {
			t.Errorf("%s: got %+v", name, plan)
		}
	}
}

func TestLeaderStaysForTheCooldown(t *testing.T) {
	g := parse(Weighted, "a:hu b c")
	if g.Cooled = false; Decide(g, 0).Successor != "" {
		t.Error("it handed over")
	}
}

// Followed plan by plan, a group whose members all fall due at once gets all its
// work done, by a minority at a time and never by the leader.
func TestEveryoneGetsATurnAndTheLeaderNone(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		policy := rapid.SampledFrom([]Policy{Random, RoundRobin, Weighted}).Draw(t, "policy")
		members := make([]Member, rapid.SampledFrom([]int{3, 5, 7}).Draw(t, "size"))
		for i := range members {
			members[i] = Member{fmt.Sprint(i), Report{Debt: rapid.Int64Range(5, 9).Draw(t, "debt"), Heavy: true}, true}
		}
		for step := 0; slices.ContainsFunc(members, func(m Member) bool { return m.Heavy }); step++ {
			plan := Decide(Group{policy, members[0], members[1:], 5, true}, rapid.Uint().Draw(t, "lot"))
			var compacting []int
			for i := range members {
				if members[i].Compacting = members[i].Compacting || slices.Contains(plan.Turns, members[i].Name); members[i].Compacting {
					compacting = append(compacting, i)
				}
			}
			if members[0].Compacting || len(compacting) > len(members)/2 || step > 2*len(members) {
				t.Fatalf("at step %d: %+v", step, members)
			}
			if len(compacting) > 0 {
				members[rapid.SampledFrom(compacting).Draw(t, "finisher")].Report = Report{}
			}
			if next := slices.IndexFunc(members, func(m Member) bool { return m.Name == plan.Successor }); next > 0 {
				members = slices.Concat(members[next:], members[:next])
			}
		}
	})
}
