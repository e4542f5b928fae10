package thriftapi

import (
	"cmp"
	"fmt"

	"github.com/acazoo/acazoo/internal/rpc"
)

// The node settings behind Options. A refusal names the one that would lift it.
const (
	frameSetting    = "thrift.max_frame_size"
	replySetting    = "thrift.max_reply_size"
	multigetSetting = "thrift.max_multiget_keys"
)

const defaultMaxMultigetKeys = 10_000

// The most that the binary protocol adds to keys, names and values. A field
// costs 3 bytes, a length 4, the head of a list 5 and the end of a struct 1.
const (
	envelopeBytes = 64 // the method's name, and the list or map around the result
	rowBytes      = 16
	resultBytes   = 4 // a ColumnOrSuperColumn
	superBytes    = 16
	columnBytes   = 26 // with its timestamp
	ttlBytes      = 7
)

// limits are those of Options, with the defaults filled in.
type limits struct {
	// replyBytes leaves room for the envelope, so a reply within it fits a frame.
	replyBytes int
	// replyRefusal is what a client is told about a larger one.
	replyRefusal string
	multigetKeys int
}

func limitsOf(options Options) limits {
	room := cmp.Or(options.MaxFrameBytes, rpc.DefaultMaxFrameBytes) - envelopeBytes
	replyBytes, settings := options.MaxReplyBytes, replySetting
	if replyBytes == 0 || replyBytes > room {
		replyBytes, settings = room, replySetting+" and "+frameSetting
	}
	return limits{
		replyBytes:   replyBytes,
		replyRefusal: fmt.Sprintf("the reply would be over the limit of %d bytes: read in pages, or raise %s", replyBytes, settings),
		multigetKeys: cmp.Or(options.MaxMultigetKeys, defaultMaxMultigetKeys),
	}
}
