//go:build !linux

package node

// RelaxTimers does nothing here.
func RelaxTimers() {}
