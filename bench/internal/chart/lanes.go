package chart

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Group is the lanes of one run.
type Group struct {
	Label string
	Lanes []Lane
}

// Lane is what one node did.
type Lane struct {
	Label string
	Marks []Mark
}

// Mark is a flush, a compaction or a change of leader. Its times are in seconds.
type Mark struct {
	Kind     string
	From, To float64
}

const laneHeight = 16

// markStyles are in the order of drawing. Flushes and compactions overlap in
// time, so each has its own part of the lane.
var markStyles = []struct {
	kind string
	key
	top, height, minWidth float64
}{
	{"compaction", key{"compaction", "#8e6bbf"}, 6, 10, 1},
	{"flush", key{"flush", "#e0a526"}, 0, 5, 1},
	{"leader", key{"becomes leader", "#111"}, -1, laneHeight + 2, 2},
}

func (c *canvas) groups(groups []Group) {
	var legend []key
	for _, style := range markStyles {
		legend = append(legend, style.key)
	}
	for _, group := range groups {
		if len(group.Lanes) > 0 {
			c.heading(cmp.Or(group.Label, "Nodes"), legend)
			legend = nil
		}
		for _, lane := range group.Lanes {
			c.lane(lane)
		}
	}
}

func (c *canvas) lane(lane Lane) {
	// Names of nodes tend to differ at their ends.
	const maxLetters = (left - 8) / letterWidth
	if name := []rune(lane.Label); len(name) > maxLetters {
		lane.Label = "…" + string(name[len(name)-maxLetters+1:])
	}
	c.text(left-8, c.y+12, `text-anchor="end"`, lane.Label)
	c.element(`<rect x="%d" y="%.0f" width="%d" height="%d" fill="#f3f3f3"/>`, left, c.y, right-left, laneHeight)
	for _, style := range markStyles {
		var path strings.Builder
		for _, s := range c.spans(lane.Marks, style.kind, style.minWidth) {
			fmt.Fprintf(&path, "M%.1f %gh%.1f", s.from, c.y+style.top+style.height/2, s.to-s.from)
		}
		if path.Len() > 0 {
			c.element(`<path class="%s" d="%s" stroke="%s" stroke-width="%g"/>`, style.kind, &path, style.colour, style.height)
		}
	}
	c.y += laneHeight + 4
}

// span is a stretch of a lane, in pixels.
type span struct{ from, to float64 }

// spans places the marks of one kind, and joins those too close to tell apart.
func (c *canvas) spans(marks []Mark, kind string, minWidth float64) (spans []span) {
	for _, m := range slices.SortedFunc(slices.Values(marks), func(a, b Mark) int { return cmp.Compare(a.From, b.From) }) {
		if m.Kind != kind || m.To < 0 || m.From > c.seconds {
			continue
		}
		s := span{c.x(m.From), max(c.x(m.To), c.x(m.From)+minWidth)}
		if last := len(spans) - 1; last >= 0 && s.from-spans[last].to < c.grain/2 {
			spans[last].to = max(spans[last].to, s.to)
		} else {
			spans = append(spans, s)
		}
	}
	return spans
}
