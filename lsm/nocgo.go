//go:build !cgo

package lsm

const blocksOffHeap = false
