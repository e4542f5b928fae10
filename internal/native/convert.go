package native

import (
	"math"
	"time"

	"github.com/acazoo/acazoo/internal/events"
	"github.com/acazoo/acazoo/internal/gen/acazoo"
	"github.com/acazoo/acazoo/table"
)

// Each pair below turns a value into its Thrift form and back.

// toList gives the elements one allocation between them.
func toList[From, To any](from []From, convert func(*From) To) []*To {
	values, list := make([]To, len(from)), make([]*To, len(from))
	for i := range from {
		values[i] = convert(&from[i])
		list[i] = &values[i]
	}
	return list
}

func fromList[From, To any](list []*From, convert func(*From) To) []To {
	if len(list) == 0 {
		return nil
	}
	values := make([]To, len(list))
	for i, from := range list {
		values[i] = convert(from)
	}
	return values
}

func numbers[To, From ~int | ~int32 | ~int64 | ~uint32](from []From) (to []To) {
	for _, n := range from {
		to = append(to, To(n))
	}
	return to
}

func toCount(n int) int32 { return int32(min(max(n, -1), math.MaxInt32)) }

func toMillis(d time.Duration) int32 { return toCount(int(d.Milliseconds())) }

func fromMillis(ms int32) time.Duration { return time.Duration(ms) * time.Millisecond }

func toTarget(t Target) *acazoo.Target {
	return &acazoo.Target{Group: t.Group, WaitMs: toMillis(t.Wait)}
}

func fromTarget(t *acazoo.Target) Target { return Target{Group: t.Group, Wait: fromMillis(t.WaitMs)} }

func toFreshness(f Freshness) *acazoo.Timeline {
	if !f.Timeline {
		return nil
	}
	return &acazoo.Timeline{AtLeast: int64(f.AtLeast)}
}

func fromFreshness(t *acazoo.Timeline) Freshness {
	if t == nil {
		return Freshness{}
	}
	return Freshness{Timeline: true, AtLeast: table.Stamp(t.AtLeast)}
}

func toOnce(o Once) *acazoo.Once { return &acazoo.Once{ID: o.ID[:], Since: int64(o.Since)} }

func fromOnce(o *acazoo.Once) (Once, error) {
	if len(o.ID) != len(RequestID{}) {
		return Once{}, table.Invalidf("a request id has %d bytes, not %d", len(RequestID{}), len(o.ID))
	}
	return Once{ID: RequestID(o.ID), Since: table.Stamp(o.Since)}, nil
}

func toName(n table.Name) *acazoo.TableName {
	return &acazoo.TableName{Keyspace: n.Keyspace, Table: n.Table}
}

func fromName(n *acazoo.TableName) table.Name {
	return table.Name{Keyspace: n.Keyspace, Table: n.Table}
}

func toTimestamp(t table.Timestamp) *int64 {
	if value, given := t.Value(); given {
		return new(value)
	}
	return nil
}

func fromTimestamp(t *int64) table.Timestamp {
	if t == nil {
		return table.Timestamp{}
	}
	return table.At(*t)
}

func toPut(p *table.Put) acazoo.Put {
	return acazoo.Put{SuperColumn: p.Super, Name: p.Name, Value: p.Value, Timestamp: toTimestamp(p.Timestamp), TTL: p.TTL}
}

func fromPut(p *acazoo.Put) table.Put {
	return table.Put{Super: p.SuperColumn, Name: p.Name, Value: p.Value, Timestamp: fromTimestamp(p.Timestamp), TTL: p.TTL}
}

func toDelete(d *table.Delete) acazoo.Delete {
	return acazoo.Delete{
		SuperColumn: d.Super, Name: d.Name, Low: d.Range.Low, High: d.Range.High, Timestamp: toTimestamp(d.Timestamp),
	}
}

func fromDelete(d *acazoo.Delete) table.Delete {
	return table.Delete{
		Super: d.SuperColumn, Name: d.Name, Range: table.Range{Low: d.Low, High: d.High}, Timestamp: fromTimestamp(d.Timestamp),
	}
}

func toAdd(a *table.Add) acazoo.Add {
	return acazoo.Add{SuperColumn: a.Super, Name: a.Name, Delta: a.Delta}
}

func fromAdd(a *acazoo.Add) table.Add {
	return table.Add{Super: a.SuperColumn, Name: a.Name, Delta: a.Delta}
}

func toCondition(c *table.Condition) acazoo.Condition {
	return acazoo.Condition{SuperColumn: c.Super, Name: c.Name, Version: int64(c.Version), Value: c.Value}
}

func fromCondition(c *acazoo.Condition) table.Condition {
	return table.Condition{Super: c.SuperColumn, Name: c.Name, Version: table.Stamp(c.Version), Value: c.Value}
}

func toMutation(m *table.Mutation) acazoo.Mutation {
	return acazoo.Mutation{
		Table: toName(m.Table), Key: m.Key, Puts: toList(m.Puts, toPut), Deletes: toList(m.Deletes, toDelete),
		Adds: toList(m.Adds, toAdd), Conditions: toList(m.If, toCondition),
	}
}

func fromMutation(m *acazoo.Mutation) table.Mutation {
	return table.Mutation{
		Table: fromName(m.Table), Key: m.Key, Puts: fromList(m.Puts, fromPut), Deletes: fromList(m.Deletes, fromDelete),
		Adds: fromList(m.Adds, fromAdd), If: fromList(m.Conditions, fromCondition),
	}
}

func toWriteReply(r WriteReply) *acazoo.WriteReply {
	return &acazoo.WriteReply{
		Stamp: int64(r.Stamp), Rejected: r.Rejected, Current: toList(r.Current, toCell), Count: r.Count, Unfinished: r.Unfinished,
	}
}

func fromWriteReply(r *acazoo.WriteReply) WriteReply {
	return WriteReply{
		Stamp: table.Stamp(r.Stamp), Rejected: r.Rejected, Current: fromList(r.Current, fromCell), Count: r.Count, Unfinished: r.Unfinished,
	}
}

func toSlice(s table.Slice) *acazoo.Slice {
	return &acazoo.Slice{
		SuperColumn: s.Super, Names: s.Names, Reversed: s.Reversed, Limit: toCount(s.Limit),
		Ranges: toList(s.Ranges, func(r *table.Range) acazoo.Range { return acazoo.Range(*r) }),
	}
}

func fromSlice(s *acazoo.Slice) table.Slice {
	return table.Slice{
		Super: s.SuperColumn, Names: s.Names, Reversed: s.Reversed, Limit: int(s.Limit),
		Ranges: fromList(s.Ranges, func(r *acazoo.Range) table.Range { return table.Range(*r) }),
	}
}

func toFilter(f *table.Filter) acazoo.Filter {
	return acazoo.Filter{Name: f.Name, Op: acazoo.Operator(f.Operator), Value: f.Value}
}

func fromFilter(f *acazoo.Filter) table.Filter {
	return table.Filter{Name: f.Name, Operator: table.Operator(min(uint64(f.Op), math.MaxUint8)), Value: f.Value}
}

func toCell(c *table.Cell) acazoo.Cell {
	return acazoo.Cell{
		SuperColumn: c.Super, Name: c.Name, Value: c.Value, Timestamp: c.Timestamp, TTL: c.TTL, Version: int64(c.Version),
	}
}

func fromCell(c *acazoo.Cell) table.Cell {
	cell := table.Cell{Name: c.Name, Value: c.Value, Timestamp: c.Timestamp, TTL: c.TTL, Version: table.Stamp(c.Version)}
	if len(c.SuperColumn) > 0 {
		cell.Super = c.SuperColumn
	}
	return cell
}

func toRow(r *table.Row) acazoo.Row { return acazoo.Row{Key: r.Key, Cells: toList(r.Cells, toCell)} }

func fromRow(r *acazoo.Row) table.Row {
	return table.Row{Key: r.Key, Cells: fromList(r.Cells, fromCell)}
}

func toStatus(s *ReplicaStatus) acazoo.ReplicaStatus {
	return acazoo.ReplicaStatus{
		Group: s.Group, Role: s.Role, Leader: s.Leader, Epoch: int64(s.Epoch), Failure: s.Failure,
		Trimmed: int64(s.Trimmed), Applied: int64(s.Applied), Logged: int64(s.Logged), Debt: s.Debt, Compacting: s.Compacting,
		Voters: s.Voters, Stamp: int64(s.Stamp), Source: s.Source,
	}
}

func fromStatus(s *acazoo.ReplicaStatus) ReplicaStatus {
	return ReplicaStatus{
		Group: s.Group, Role: s.Role, Leader: s.Leader, Epoch: uint64(s.Epoch), Failure: s.Failure,
		Trimmed: uint64(s.Trimmed), Applied: uint64(s.Applied), Logged: uint64(s.Logged), Debt: s.Debt, Compacting: s.Compacting,
		Voters: s.Voters, Stamp: table.Stamp(s.Stamp), Source: s.Source,
	}
}

func toEvent(e *events.Event) acazoo.Event {
	return acazoo.Event{
		Sequence: int64(e.Sequence), Group: e.Group, Kind: string(e.Kind),
		BeganUs: e.Began.UnixMicro(), DurationUs: e.Duration.Microseconds(), Bytes: e.Bytes, Cause: e.Cause,
	}
}

func fromEvent(e *acazoo.Event) events.Event {
	return events.Event{
		Sequence: uint64(e.Sequence), Group: e.Group, Kind: events.Kind(e.Kind),
		Began: time.UnixMicro(e.BeganUs), Duration: time.Duration(e.DurationUs) * time.Microsecond, Bytes: e.Bytes, Cause: e.Cause,
	}
}

func toDigest(d *Digest) acazoo.Digest {
	return acazoo.Digest{Part: d.Part, Items: int64(d.Items), Hash: int64(d.Hash)}
}

func fromDigest(d *acazoo.Digest) Digest { return Digest{d.Part, uint64(d.Items), uint64(d.Hash)} }
