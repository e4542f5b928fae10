package thriftapi

import (
	"context"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/table"
)

func (h *handler) Cas(ctx context.Context, key []byte, tableName string, expected, updates []*cassandra.Column, serialLevel, commitLevel cassandra.ConsistencyLevel) (*cassandra.CASResult_, error) {
	def, err := h.table(ctx, tableName)
	if err != nil {
		return nil, h.writeException(err)
	}
	if err := h.checkCasLevels(ctx, serialLevel, commitLevel); err != nil {
		return nil, h.writeException(err)
	}
	mutation, err := parseCas(def, key, expected, updates)
	if err != nil {
		return nil, h.writeException(err)
	}
	applied, current, err := h.backend.WriteIf(ctx, mutation)
	switch {
	case timedOut(err):
		timeout := h.writeTimeout(err)
		timeout.PaxosInProgress = new(true)
		return nil, timeout
	case err != nil:
		return nil, h.writeException(err)
	case applied:
		return &cassandra.CASResult_{Success: true}, nil
	}
	if err := (&reply{bytesLeft: h.limits.replyBytes}).admit(nil, current); err != nil {
		return nil, h.readException(err)
	}
	found := make([]*cassandra.Column, len(current))
	for i := range current {
		found[i] = new(columnOf(&current[i]))
	}
	return &cassandra.CASResult_{CurrentValues: found}, nil
}

func parseCas(def *table.Def, key []byte, expected, updates []*cassandra.Column) (table.Mutation, error) {
	if def.Super {
		return table.Mutation{}, table.Invalidf("a cas cannot change super table %s", def.Name)
	}
	row := newRowChange(def, key)
	if err := row.putColumns(nil, updates...); err != nil {
		return table.Mutation{}, err
	}
	// The order of commits decides between updates, not the clients' clocks.
	for i := range row.Puts {
		row.Puts[i].Timestamp = table.Timestamp{}
	}
	for _, c := range expected {
		if len(c.Name) == 0 {
			return table.Mutation{}, errEmptyName
		}
		// To both, a nil value means absent and an empty one is a value.
		row.If = append(row.If, table.Condition{Name: c.Name, Value: c.Value})
	}
	if len(expected) == 0 {
		row.If = []table.Condition{{}} // the whole row is absent
	}
	return row.Mutation, nil
}
