// Package sim tests whole replicas, with their logs and Pebble, on a simulated
// network, disk and clock. A seed fixes the group and the kinds, victims and times
// of its faults. Go schedules the goroutines, so a replay is close but not exact.
package sim
