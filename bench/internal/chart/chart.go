// Package chart draws time series as SVG, above lanes of marks that share their
// time axis.
package chart

import (
	"encoding/xml"
	"fmt"
	"strings"
	"unicode/utf8"
)

// Figure is panels and then groups of lanes, from top to bottom.
type Figure struct {
	Title   string
	Seconds float64
	Panels  []Panel
	Groups  []Group
}

// The layout, in pixels.
const (
	width       = 860
	left, right = 90, width - 20 // of the plots
	rowHeight   = 18
	letterWidth = 7 // generous, as the viewer chooses the font
)

// maxBytes keeps a figure light enough for a repository.
const maxBytes = 140_000

// SVG draws the figure, with less detail if it would otherwise be too large.
func (f Figure) SVG() string {
	for grain := 1.0; ; grain *= 2 {
		if svg := f.draw(grain); len(svg) <= maxBytes || grain > width {
			return svg
		}
	}
}

func (f Figure) draw(grain float64) string {
	c := &canvas{seconds: max(f.Seconds, 0.001), grain: grain, y: 22}
	c.text(left, c.y, `font-size="15" font-weight="600"`, f.Title)
	for _, panel := range f.Panels {
		c.panel(panel)
	}
	c.groups(f.Groups)
	return fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %.0f" role="img" font-family="sans-serif" font-size="12" fill="#333">`+
		"\n"+`<title>%s</title><rect width="100%%" height="100%%" fill="#fff"/>`+"\n%s</svg>\n", width, c.y+12, escape(f.Title), &c.body)
}

// canvas is a figure being drawn.
type canvas struct {
	body    strings.Builder
	seconds float64
	// grain is the width in pixels below which detail is merged.
	grain float64
	// y is the bottom of what has been drawn.
	y float64
}

func (c *canvas) x(seconds float64) float64 {
	return left + (right-left)*min(max(seconds/c.seconds, 0), 1)
}

func (c *canvas) element(format string, args ...any) { fmt.Fprintf(&c.body, format+"\n", args...) }

func (c *canvas) text(x, y float64, attributes, text string) {
	c.element(`<text x="%.0f" y="%.0f" %s>%s</text>`, x, y, attributes, escape(text))
}

// key is an entry of a legend.
type key struct{ name, colour string }

// heading draws a row with a label and then a legend, which may wrap.
func (c *canvas) heading(label string, legend []key) {
	c.y += rowHeight + 6
	c.text(left, c.y, `font-weight="600"`, label)
	x := left + textWidth(label) + 30
	for _, k := range legend {
		if x+16+textWidth(k.name) > right {
			x, c.y = left, c.y+rowHeight
		}
		c.element(`<rect x="%.0f" y="%.0f" width="11" height="7" fill="%s"/>`, x, c.y-8, k.colour)
		c.text(x+16, c.y, "", k.name)
		x += textWidth(k.name) + 30
	}
	c.y += 8
}

func textWidth(text string) float64 { return float64(letterWidth * utf8.RuneCountInString(text)) }

// escape also replaces the characters that XML forbids.
func escape(text string) string {
	var escaped strings.Builder
	_ = xml.EscapeText(&escaped, []byte(text)) // a Builder does not fail
	return escaped.String()
}
