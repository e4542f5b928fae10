package config

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/acazoo/acazoo/internal/layout"
)

const maxSites = 32

// Geo is the settings that make a cluster one site of several.
type Geo struct {
	Site, Directory string
	// Sites holds SITE=HOST:PORT, and Addresses the same by site.
	Sites     []string
	Addresses map[string][]string
	Announce  time.Duration
	Proxy     string
}

func (g *Geo) check() error {
	if g.Site == "" && len(g.Sites) == 0 {
		return nil
	}
	g.Addresses = map[string][]string{}
	for _, entry := range g.Sites {
		site, address, _ := strings.Cut(entry, "=")
		if layout.CheckName(site) != nil || checkAddresses("", []string{address}) != nil {
			return fmt.Errorf("setting geo.sites: %q is not SITE=HOST:PORT, with a name in lower case", entry)
		}
		g.Addresses[site], g.Directory = append(g.Addresses[site], address), cmp.Or(g.Directory, site)
	}
	if g.Addresses[g.Site] == nil || g.Addresses[g.Directory] == nil || len(g.Addresses) > maxSites {
		return fmt.Errorf("setting geo.sites: it must list geo.site and geo.directory, among up to %d sites", maxSites)
	}
	return cmp.Or(checkAddresses("geo.proxy", strings.Fields(g.Proxy)), within("geo.announce", g.Announce, 0, time.Hour))
}
