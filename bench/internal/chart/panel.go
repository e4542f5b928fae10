package chart

import (
	"fmt"
	"math"
	"strings"
)

// Panel is lines that share a scale.
type Panel struct {
	Label string
	Log   bool
	Lines []Line
}

// Line takes its colour from its place in the panel. One without a name is left
// out of the legend.
type Line struct {
	Name   string
	Points []Point // in order of time
}

// Point is a value at a time. NaN makes a gap in its line.
type Point struct{ Seconds, Value float64 }

const panelHeight = 140

// lineColours stay distinct with the common kinds of colour blindness.
var lineColours = []string{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000", "#888"}

func lineColour(place int) string { return lineColours[place%len(lineColours)] }

func (c *canvas) panel(p Panel) {
	var legend []key
	for i, line := range p.Lines {
		if line.Name != "" {
			legend = append(legend, key{line.Name, lineColour(i)})
		}
	}
	c.heading(p.Label, legend)
	c.y += panelHeight
	bottom, scale := c.y, scaleOf(p)
	y := func(value float64) float64 { return bottom - panelHeight*scale.fraction(value) }
	for _, tick := range scale.ticks {
		c.element(`<path d="M%d %.1fH%d" stroke="#e4e4e4"/>`, left, y(tick), right)
		c.text(left-8, y(tick)+4, `text-anchor="end"`, label(tick))
	}
	c.y += rowHeight - 2
	for _, tick := range linearTicks(c.seconds, 10) {
		if tick <= c.seconds {
			c.element(`<path d="M%.1f %.0fv%d" stroke="#eee"/>`, c.x(tick), bottom+4, -panelHeight-4)
			c.text(c.x(tick), c.y, `text-anchor="middle"`, label(tick)+" s")
		}
	}
	for i, line := range p.Lines {
		c.element(`<path d="%s" fill="none" stroke="%s" stroke-width="1.5" stroke-linejoin="round" stroke-linecap="round"/>`,
			c.path(c.thin(line.Points), y), lineColour(i))
	}
}

func (c *canvas) path(points []Point, y func(float64) float64) string {
	var path strings.Builder
	const move, draw = "M%.1f %.1fh0", "L%.1f %.1f" // h0 shows a lone point as a dot
	command := move
	for _, p := range points {
		if math.IsNaN(p.Value) {
			command = move
			continue
		}
		fmt.Fprintf(&path, command, c.x(p.Seconds), y(p.Value))
		command = draw
	}
	return path.String()
}

// thin keeps the lowest and the highest point of each grain, so that no stall or
// spike is lost.
func (c *canvas) thin(points []Point) (kept []Point) {
	for len(points) > 0 {
		low, high, count := 0, 0, 1
		for ; count < len(points) && c.x(points[count].Seconds)-c.x(points[0].Seconds) < c.grain; count++ {
			if points[count].Value < points[low].Value || math.IsNaN(points[low].Value) {
				low = count
			}
			if points[count].Value > points[high].Value || math.IsNaN(points[high].Value) {
				high = count
			}
		}
		if kept = append(kept, points[min(low, high)]); low != high {
			kept = append(kept, points[max(low, high)])
		}
		points = points[count:]
	}
	return kept
}
