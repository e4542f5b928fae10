package thriftapi

import (
	"context"
	"encoding/binary"
	"math/rand/v2"
	"time"
)

// uuidTicksAt1970 is the Unix epoch on a time UUID's clock, which counts 100 ns
// from October 1582.
const uuidTicksAt1970 = 122_192_928_000_000_000

// TraceNextQuery returns a new time UUID, which clients expect, but records no
// trace under it.
func (*handler) TraceNextQuery(context.Context) ([]byte, error) {
	const version1, standardVariant = 1 << 12, 1 << 63
	ticks := uint64(time.Now().UnixNano()/100 + uuidTicksAt1970)
	id := binary.BigEndian.AppendUint32(nil, uint32(ticks))
	id = binary.BigEndian.AppendUint16(id, uint16(ticks>>32))
	id = binary.BigEndian.AppendUint16(id, uint16(ticks>>48)|version1)
	return binary.BigEndian.AppendUint64(id, rand.Uint64()>>2|standardVariant), nil
}
