package thriftapi_test

import (
	"testing"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/thriftapi"
)

func putBytes(name string, size int) *cassandra.Mutation {
	return putColumn(valued(name, string(make([]byte, size))))
}

func TestRequestOverTheFrameLimit(t *testing.T) {
	f := startOn(t, ordered).fill()
	for _, size := range []int{lowFrameBytes, 8 * lowFrameBytes} {
		wantApplicationException(t, f.mutate("plain", putBytes("large", size)), "thrift.max_frame_size")
		wantEqual(t, f.row("plain"), "a b c d")
	}
}

func TestReplyOverTheLimit(t *testing.T) {
	f := startOn(t, ordered)
	const setting = "thrift.max_reply_size"
	plain, keys := parent("plain"), []string{"1", "A", "z"} // one in each group
	must(t, f.mutate("plain", putBytes("a", lowReplyBytes-100), putBytes("b", 100)))
	f.mutateRows("plain", keys, putBytes("c", lowReplyBytes*2/5))

	wantEqual(t, len(f.column("a").Value), lowReplyBytes-100)
	wantEqual(t, outlineRows(f.scan("plain", named("c"), keyRange("", "", 2))), "1:c A:c")
	wantRefusal(t, errorOf(f.GetSlice(f.ctx, rowKey, plain, everything, quorum)), setting)
	wantRefusal(t, errorOf(f.MultigetSlice(f.ctx, byteStrings(keys...), plain, everything, quorum)), setting)
	wantRefusal(t, errorOf(f.GetRangeSlices(f.ctx, plain, named("c"), keyRange("", "", all), quorum)), setting)
	wantRefusal(t, errorOf(f.GetPagedSlice(f.ctx, "plain", keyRange("", "", all), nil, quorum)), setting)
	wantRefusal(t, errorOf(f.Cas(f.ctx, rowKey, "plain", columns(column("a"), column("b")), nil, serial, quorum)), setting)

	count, err := f.GetCount(f.ctx, rowKey, plain, everything, quorum)
	must(t, err)
	wantEqual(t, count, 2)
}

// Small columns are mostly Thrift's own bytes, which the limit must count for a
// reply to fit its frame.
func TestReplyLimitCountsTheEncoding(t *testing.T) {
	f := startOn(t, ordered)
	expiring := column("a")
	expiring.TTL = new(int32(3600))
	f.mutateRows("nested", numbered(1000), putting(cassandra.ColumnOrSuperColumn{
		SuperColumn: &cassandra.SuperColumn{Name: []byte("s"), Columns: columns(expiring)},
	}))
	oneRow, err := thrift.NewTSerializer().Write(f.ctx, f.scan("nested", everything, keyRange("", "", 1))[0])
	must(t, err)
	fitting := int32(lowReplyBytes / len(oneRow))
	wantEqual(t, len(f.scan("nested", everything, keyRange("", "", fitting))), int(fitting))
	wantRefusal(t, errorOf(f.GetRangeSlices(f.ctx, parent("nested"), everything, keyRange("", "", fitting+1), quorum)), "thrift.max_reply_size")
}

func TestFrameLimitCapsTheReplyLimit(t *testing.T) {
	f := serve(t, failingBackend{fault.ErrReplyTooLarge}, thriftapi.Options{MaxFrameBytes: 4096, MaxReplyBytes: 4096})
	must(t, f.SetKeyspace(f.ctx, "zoo"))
	wantRefusal(t, errorOf(f.GetSlice(f.ctx, rowKey, parent("plain"), everything, quorum)),
		"4032 bytes: read in pages, or raise thrift.max_reply_size and thrift.max_frame_size")
}

func TestMultigetOverTheKeyLimit(t *testing.T) {
	f := startOn(t, ordered)
	keys := byteStrings(numbered(lowMultigetKeys + 1)...)
	must(t, errorOf(f.MultigetSlice(f.ctx, keys[1:], parent("plain"), everything, quorum)))
	wantRefusal(t, errorOf(f.MultigetSlice(f.ctx, keys, parent("plain"), everything, quorum)), "thrift.max_multiget_keys")
	wantRefusal(t, errorOf(f.MultigetCount(f.ctx, keys, parent("plain"), everything, quorum)), "thrift.max_multiget_keys")
}

func TestConnectionsOverTheLimit(t *testing.T) {
	f := serve(t, failingBackend{}, thriftapi.Options{MaxConnections: 1})
	must(t, errorOf(f.DescribeVersion(f.ctx)))
	_ = wantError[thrift.TException](t, errorOf(f.connect().DescribeVersion(f.ctx)))
}
