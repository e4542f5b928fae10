//go:build cgo

package lsm

// blocksOffHeap says that Pebble takes its blocks and memtables from C's allocator.
const blocksOffHeap = true
