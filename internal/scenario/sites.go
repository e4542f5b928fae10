package scenario

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"time"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/geo"
	"github.com/acazoo/acazoo/internal/config"
	"github.com/acazoo/acazoo/internal/lab"
	"github.com/acazoo/acazoo/internal/wan"
)

// Sites measures rows, holds and appends across a slow link.
type Sites struct {
	Setup
	RoundTrip time.Duration
	Samples   int
}

// Run times one client's operations at the second of three sites, and on a cluster that is none.
func (s *Sites) Run(ctx context.Context) (report bench.Report, err error) {
	if s.Samples < 1 || s.RoundTrip <= 0 {
		return report, errors.New("--samples and --site-delay must be positive")
	}
	w, err := s.loadWorkload("write")
	if err := cmp.Or(s.check(), err); err != nil {
		return report, err
	}
	report = bench.Report{Title: "Sites", Notes: []string{lab.DescribeMachine(), describeDisk(0), describeSettings(s.Set),
		fmt.Sprintf("Three sites of three nodes, %v apart there and back. One client, at s2; the directory is at s1. Figures are medians.", s.RoundTrip)}}
	err = s.withCluster(ctx, blueprint{label: "a single cluster", workload: w}, func(single *cluster) error {
		return s.withSites(ctx, func(e siteExperiment) (err error) {
			if e.single, err = client.Connect(ctx, client.Config{Nodes: single.nativeAddresses()}); err != nil {
				return err
			}
			defer func() { err = cmp.Or(err, e.single.Close()) }()
			report.Tables, err = e.run(ctx)
			return err
		})
	})
	return report, err
}

// withSites gives each site a client whose connections to the others are delayed, as the nodes' are.
func (s *Sites) withSites(ctx context.Context, use func(siteExperiment) error) (err error) {
	c := &cluster{Setup: s.Setup, blueprint: blueprint{label: "three sites", sites: 3, siteDelay: s.RoundTrip}}
	c.logf("starting")
	dir, err := os.MkdirTemp("", "acazoo-scenario-")
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, os.RemoveAll(dir)) }()
	stop, err := c.start(ctx, dir)
	if err != nil {
		return err
	}
	defer stop()
	settings, err := config.LoadNode(c.processes[0].Config, nil)
	if err != nil {
		return err
	}
	e := siteExperiment{Sites: s}
	for own := range slices.Chunk(c.nativeAddresses(), 3) {
		local, err := client.Connect(ctx, client.Config{Nodes: own, Dial: func(ctx context.Context, address string) (net.Conn, error) {
			if slices.Contains(own, address) {
				return new(net.Dialer).DialContext(ctx, "tcp", address)
			}
			return wan.Through(settings.Geo.Proxy)(ctx, address)
		}})
		if err != nil {
			return err
		}
		defer func() { _ = local.Close() }()
		site, err := geo.Join(ctx, local)
		if err != nil {
			return err
		}
		defer site.Close()
		e.sites = append(e.sites, site)
	}
	return use(e)
}
