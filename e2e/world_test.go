package e2e

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/geo"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/internal/testkit/history"
	"github.com/acazoo/acazoo/internal/wan"
	"github.com/acazoo/acazoo/table"
)

// world is three clusters as sites, each of which reaches the others through a proxy of the test's.
type world struct {
	t     *testing.T
	sites []*site

	mu  sync.Mutex
	cut map[[2]int]bool
	// perChunk is how long a link takes for up to 32 KiB.
	perChunk atomic.Int64
}

type site struct {
	*cluster
	port  int
	proxy string
}

func startWorld(t *testing.T, roundTrip time.Duration, flags ...string) *world {
	w := &world{t: t, cut: map[[2]int]bool{}}
	var listed []string
	for i := range 3 {
		s := &site{cluster: &cluster{t: t, dir: t.TempDir()}, port: testkit.FreePorts(t)}
		s.proxy, w.sites = testkit.Loopback(s.port+90), append(w.sites, s)
		for _, host := range []string{"127.0.0.1", "127.0.0.2"} {
			listed = append(listed, fmt.Sprintf("s%d=%s:%d", i+1, host, s.port+1))
		}
	}
	for i, s := range w.sites {
		go wan.Link{RoundTrip: roundTrip, Reaches: func(address string) bool { return w.reaches(i, address) }}.Serve(t.Context(), testkit.Listen(t, s.proxy))
		t.Cleanup(s.showLogsOnFailure)
		s.start(append(flags, "--port", fmt.Sprint(s.port), "--set", fmt.Sprint("geo.site=s", i+1), "--set", "geo.sites="+strings.Join(listed, ","),
			"--set", "geo.proxy="+s.proxy, "--set", "request_timeout=3s")...)
	}
	for _, s := range w.sites {
		testkit.Await(t, "the site", func() bool { _, _, err := run(s.command("appended", "none")...); return err == nil })
	}
	w.sites[1].acazoo("create", keyspace+"."+family)
	return w
}

func (w *world) reaches(from int, address string) bool {
	time.Sleep(time.Duration(w.perChunk.Load()))
	at, err := netip.ParseAddrPort(address)
	to := slices.IndexFunc(w.sites, func(s *site) bool { return int(at.Port())/100 == s.port/100 })
	w.mu.Lock()
	defer w.mu.Unlock()
	return err == nil && at.Addr().IsLoopback() && to >= 0 && !w.cut[[2]int{min(from, to), max(from, to)}]
}

// partition cuts the links between pairs of sites, and mends all others.
func (w *world) partition(pairs ...[2]int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	clear(w.cut)
	for _, pair := range pairs {
		w.cut[pair] = true
	}
}

var allLinks = [][2]int{{0, 1}, {0, 2}, {1, 2}}

func (w *world) isolate(i int) {
	w.partition(slices.DeleteFunc(slices.Clone(allLinks), func(pair [2]int) bool { return pair[0] != i && pair[1] != i })...)
}

// join returns a Go client's view of a site.
func (s *site) join() *geo.Site { return s.joinWith(func(string) {}) }

// joinWith calls beforeDial for each connection to another site.
func (s *site) joinWith(beforeDial func(address string)) *geo.Site {
	joined, err := geo.Join(s.t.Context(), connect(s.t, client.Config{
		Nodes: s.addresses(), Timeout: 3 * time.Second,
		Dial: func(ctx context.Context, address string) (net.Conn, error) {
			if slices.Contains(s.addresses(), address) {
				return new(net.Dialer).DialContext(ctx, "tcp", address)
			}
			beforeDial(address)
			return wan.Through(s.proxy)(ctx, address)
		},
	}))
	testkit.Check(s.t, err)
	s.t.Cleanup(joined.Close)
	return joined
}

func siteCaller(s *geo.Site) caller {
	return func(ctx context.Context, call history.Call) (result history.Result, err error) {
		switch call.Kind {
		case history.Read:
			cells, err := s.Get(ctx, call.Table(), []byte(call.Key), table.Slice{Names: [][]byte{history.Column}})
			if len(cells) > 0 {
				result.Value = history.Decode(cells[0].Value)
			}
			return result, err
		default:
			_, err = s.Mutate(ctx, call.Mutation())
		}
		if result.Rejected = errors.Is(err, client.ErrConflict); result.Rejected {
			return result, nil
		} else if errors.Is(err, client.ErrUnavailable) {
			err = history.ErrNotApplied
		}
		return result, err
	}
}
