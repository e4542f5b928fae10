// Package lsm stores the tables of one replica in Pebble.
//
// A [Store] keeps no write-ahead log. Its caller applies the entries of a
// replicated log to it in batches, each with its [Position]. After a crash the
// store holds the state as of some position no earlier than [Store.Durable],
// and the caller applies the rest again.
//
// One goroutine, the writer, uses batches and [Store.Install]. Everything else
// may be called from any goroutine at any time.
//
// The layout on disk is described in docs/storage.md.
package lsm
