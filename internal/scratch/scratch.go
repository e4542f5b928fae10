// Package scratch lends large buffers. Memory that a process has not touched lately
// costs several times what a copy into it does, and bulk transfers copy often.
package scratch

import "sync"

// Large is the size from which a buffer is lent, and not kept by its user.
const Large = 1 << 20

// idle holds the buffers until the garbage collector finds them unused.
var idle sync.Pool

// Grow returns a buffer with the same content, and room for n more bytes. The caller
// must not use the old one again.
func Grow(buffer []byte, n int) []byte {
	needed := len(buffer) + n
	if needed <= cap(buffer) || n < Large {
		return buffer // append will do
	}
	if lent, ok := idle.Get().(*[]byte); ok && cap(*lent) >= needed {
		return append((*lent)[:0], buffer...)
	}
	return append(make([]byte, 0, needed+needed/8), buffer...)
}

// Reset returns a buffer emptied, or nil if it holds more than keep bytes, and is then taken back.
func Reset(buffer []byte, keep int) []byte {
	if cap(buffer) <= keep {
		return buffer[:0]
	}
	if cap(buffer) <= 8*Large {
		idle.Put(new(buffer))
	}
	return nil
}
