package node

import (
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/http/pprof"
	"strings"
	"sync/atomic"
	"time"

	"github.com/acazoo/acazoo/internal/auth"
	"github.com/acazoo/acazoo/internal/statuspage"
)

const (
	maxHTTPConnections = 512
	maxHTTPHeaderBytes = 16 << 10
	httpTimeout        = 10 * time.Second
)

func (n *node) newHTTPServer() *http.Server {
	routes := http.NewServeMux()
	routes.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	routes.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if causes := n.unreadiness(); causes != nil {
			http.Error(w, strings.Join(causes, "\n"), http.StatusServiceUnavailable)
		} else {
			fmt.Fprintln(w, "ok")
		}
	})
	routes.HandleFunc("GET /metrics", n.requiring(auth.None, n.metrics.Handler().ServeHTTP))
	routes.HandleFunc("GET /", n.requiring(auth.None, statuspage.Handler(statuspage.NewSurveyor(n.router, n.config.Name).Survey).ServeHTTP))
	if n.config.Pprof {
		routes.HandleFunc("GET /debug/pprof/", n.requiring(auth.Admin, pprof.Index))
		routes.HandleFunc("GET /debug/pprof/profile", n.requiring(auth.Admin, pprof.Profile))
	}
	return &http.Server{
		Handler: routes, MaxHeaderBytes: maxHTTPHeaderBytes, ConnState: limitConnections(),
		ReadTimeout: httpTimeout, WriteTimeout: httpTimeout, IdleTimeout: time.Minute,
		ErrorLog: slog.NewLogLogger(n.logger.Handler(), slog.LevelWarn),
	}
}

func (n *node) requiring(right auth.Right, handle http.HandlerFunc) http.HandlerFunc {
	if n.users == nil {
		return handle
	}
	return func(w http.ResponseWriter, r *http.Request) {
		host, _, _ := net.SplitHostPort(r.RemoteAddr)
		session, err := (*auth.Session)(nil), auth.ErrNoLogin
		if user, password, given := r.BasicAuth(); given {
			session, err = n.users.Login(r.Context(), host, user, password)
		}
		if err != nil {
			w.Header().Set("WWW-Authenticate", `Basic realm="ACaZoo", charset="UTF-8"`)
			http.Error(w, err.Error(), http.StatusUnauthorized)
		} else if err := session.Require(right, auth.Everywhere); err != nil {
			http.Error(w, err.Error(), http.StatusForbidden)
		} else {
			handle(w, r)
		}
	}
}

// limitConnections closes at once those beyond the limit.
func limitConnections() func(net.Conn, http.ConnState) {
	var open atomic.Int32
	return func(conn net.Conn, state http.ConnState) {
		if state == http.StateNew && open.Add(1) > maxHTTPConnections {
			_ = conn.Close()
		} else if state == http.StateClosed {
			open.Add(-1)
		}
	}
}
