package admin

import (
	"testing"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/route"
)

func TestNewcomerCountsNeitherForNorAgainstAMajority(t *testing.T) {
	group := &layout.Group{Members: []string{"a", "b", "c", "d"}, Joining: "d"}
	for up, want := range map[string]bool{"ab": true, "abd": true, "ad": false, "d": false} {
		var members []route.MemberStatus
		for _, node := range up {
			members = append(members, route.MemberStatus{Node: string(node)})
		}
		if got := isMajority(members, group); got != want {
			t.Errorf("with %s up: got %v", up, got)
		}
	}
}
