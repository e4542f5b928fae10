package bench

import "time"

// Result is what one Load or Run measured.
type Result struct {
	Name    string        `json:"name"`
	Began   time.Time     `json:"began"`
	Elapsed time.Duration `json:"elapsed_ns"`
	// Operations succeeded, and Errors failed.
	Operations int64 `json:"operations"`
	Errors     int64 `json:"errors"`
	// WrongValues counts the Operations that read anything wrong or missing.
	WrongValues int64 `json:"wrong_values"`
	// Unstarted counts the operations that were due at a fixed rate, but for which
	// no client was free before the end.
	Unstarted int64 `json:"unstarted"`
	// FirstError describes the first error or wrong value.
	FirstError string `json:"first_error,omitempty"`
	// Throughput is Operations a second.
	Throughput float64 `json:"throughput_ops_per_s"`
	// Latency covers Operations, and also Unstarted with their wait until the end,
	// so that a late stall cannot improve it.
	Latency Latency `json:"latency"`
	// ByOperation has read, update, insert, scan and read_modify_write, if any ran.
	ByOperation map[string]Latency `json:"by_operation,omitempty"`
	Timeline    []Sample           `json:"timeline,omitempty"`
	// Marks is for the caller to fill in: drivers do not see inside nodes.
	Marks []Mark `json:"marks,omitempty"`
	// LongestGap is the longest time in which no operation succeeded.
	LongestGap time.Duration `json:"longest_gap_ns"`
}

// Latency summarises a histogram.
type Latency struct {
	Count int64         `json:"count"`
	P50   time.Duration `json:"p50_ns"`
	P95   time.Duration `json:"p95_ns"`
	P99   time.Duration `json:"p99_ns"`
	P999  time.Duration `json:"p999_ns"`
	Max   time.Duration `json:"max_ns"`
}

// Sample describes the operations that ended in one interval of a run.
type Sample struct {
	// At is the start of the interval, from Result.Began.
	At         time.Duration `json:"at_ns"`
	Duration   time.Duration `json:"duration_ns"`
	Throughput float64       `json:"throughput_ops_per_s"`
	Errors     int64         `json:"errors"`
	Latency    Latency       `json:"latency"`
}

// Mark is something that a node did during a run.
type Mark struct {
	Node string `json:"node"`
	// Kind is flush, compaction, leader or handover.
	Kind string `json:"kind"`
	// At counts from Result.Began.
	At       time.Duration `json:"at_ns"`
	Duration time.Duration `json:"duration_ns"`
}
