package statuspage

import (
	"html"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/acazoo/acazoo/internal/events"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/internal/testkit"
)

func TestNamesStayText(t *testing.T) {
	const name = `</title><img src=x onerror=alert(1)>`
	member := route.MemberStatus{Node: name, Role: "stopped", Failure: name, Source: name}
	server := httptest.NewServer(Handler(func() Survey {
		return Survey{
			Cluster: name, Node: name, Version: name, Partitioner: name, Now: 20_000,
			Status: route.Status{Nodes: []route.NodeStatus{{Name: name}}, Groups: []route.GroupStatus{{Name: name, Members: []route.MemberStatus{member}}}},
			Arcs:   []Arc{{name, 1}}, Plan: []layout.Transfer{{From: name, To: name}},
			Events: []Event{{Node: name, Group: name, Kind: events.Leader, Cause: name, At: 10_000}},
		}
	}))
	defer server.Close()
	page := testkit.Render(t, server.URL)
	if strings.Contains(page, "<img src=\"x\"") || strings.Count(page, html.EscapeString(name)) < 15 || !strings.Contains(page, "No leader in") {
		t.Error(page)
	}
}
