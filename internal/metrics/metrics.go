// Package metrics is a node's counters for Prometheus. docs/monitoring.md lists them.
package metrics

import (
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/acazoo/acazoo/internal/events"
)

const prefix = "acazoo_"

// Metrics is safe for concurrent use.
type Metrics struct {
	registry                                *prometheus.Registry
	calls, logSyncs                         *prometheus.HistogramVec
	errors, elections, handovers, jobs, out *prometheus.CounterVec
	Moves, MovedBytes                       prometheus.Counter
}

// New returns those of one node. sample is called for each scrape, and reports what is read off the node then.
func New(sample func(Sampler)) *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), sampled(sample))
	factory := promauto.With(registry)
	seconds := func(name, help string, labels ...string) *prometheus.HistogramVec {
		return factory.NewHistogramVec(prometheus.HistogramOpts{Name: prefix + name, Help: help, Buckets: prometheus.ExponentialBuckets(100e-6, 2.5, 14)}, labels)
	}
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return factory.NewCounterVec(prometheus.CounterOpts{Name: prefix + name, Help: help}, labels)
	}
	return &Metrics{
		registry:   registry,
		calls:      seconds("call_seconds", "How long calls have taken.", "api", "call"),
		errors:     counter("call_errors_total", "Calls that have ended with an exception.", "api", "call", "kind"),
		logSyncs:   seconds("log_sync_seconds", "How long syncs of the log have taken.", "group"),
		elections:  counter("elections_total", "Times that this node has become a group's leader.", "group", "cause"),
		handovers:  counter("handovers_total", "Times that it has passed the leadership on.", "group", "cause"),
		jobs:       counter("store_jobs_total", "Flushes and compactions that have ended.", "group", "kind"),
		out:        counter("store_written_bytes_total", "What those have written.", "group", "kind"),
		Moves:      counter("moves_total", "Pieces of ranges that this node has given to other groups.").WithLabelValues(),
		MovedBytes: counter("moved_bytes_total", "What it has sent for those.").WithLabelValues(),
	}
}

// Handler serves them.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4})
}

// Calls returns the observer of one API.
func (m *Metrics) Calls(api string) func(method, failure string, took time.Duration) {
	var byMethod sync.Map // which spares each call the hashing of its labels
	return func(method, failure string, took time.Duration) {
		histogram, known := byMethod.Load(method)
		if !known {
			histogram, _ = byMethod.LoadOrStore(method, m.calls.WithLabelValues(api, method))
		}
		if histogram.(prometheus.Observer).Observe(took.Seconds()); failure != "" {
			m.errors.WithLabelValues(api, method, failure).Inc()
		}
	}
}

// LogSyncs returns the observer of one group's log.
func (m *Metrics) LogSyncs(group string) func(time.Duration) {
	histogram := m.logSyncs.WithLabelValues(group)
	return func(took time.Duration) { histogram.Observe(took.Seconds()) }
}

// Count counts an event.
func (m *Metrics) Count(e events.Event) {
	switch e.Kind {
	case events.Leader:
		m.elections.WithLabelValues(e.Group, e.Cause).Inc()
	case events.Handover:
		m.handovers.WithLabelValues(e.Group, e.Cause).Inc()
	default:
		m.jobs.WithLabelValues(e.Group, string(e.Kind)).Inc()
		m.out.WithLabelValues(e.Group, string(e.Kind)).Add(float64(e.Bytes))
	}
}

// Sampler reports one value, with its labels as names and values in turn. It is a counter if its name ends in _total.
type Sampler func(name, help string, value float64, labels ...string)

type sampled func(Sampler)

func (sampled) Describe(chan<- *prometheus.Desc) {}

func (sample sampled) Collect(out chan<- prometheus.Metric) {
	sample(func(name, help string, value float64, labels ...string) {
		kind, named := prometheus.GaugeValue, prometheus.Labels{}
		if strings.HasSuffix(name, "_total") {
			kind = prometheus.CounterValue
		}
		for pair := range slices.Chunk(labels, 2) {
			named[pair[0]] = pair[1]
		}
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc(prefix+name, help, nil, named), kind, value)
	})
}
