package thriftapi

import (
	"context"
	"strings"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/table"
)

// This file refuses the consistency levels that Cassandra does. A group's
// quorum decides every write, whichever level it names.

func isOne(level cassandra.ConsistencyLevel) bool {
	return level == cassandra.ConsistencyLevel_ONE || level == cassandra.ConsistencyLevel_LOCAL_ONE
}

func isSerial(level cassandra.ConsistencyLevel) bool {
	return level == cassandra.ConsistencyLevel_SERIAL || level == cassandra.ConsistencyLevel_LOCAL_SERIAL
}

func checkReadLevel(level cassandra.ConsistencyLevel) error {
	if level == cassandra.ConsistencyLevel_ANY || level == cassandra.ConsistencyLevel_EACH_QUORUM {
		return table.Invalidf("consistency level %s is for writes only", level)
	}
	return checkLevelExists(level)
}

func checkWriteLevel(level cassandra.ConsistencyLevel) error {
	if isSerial(level) {
		return table.Invalidf("consistency level %s is not for plain writes", level)
	}
	return checkLevelExists(level)
}

// checkLevelSuits adds to checkWriteLevel what depends on the table.
func checkLevelSuits(def *table.Def, level cassandra.ConsistencyLevel) error {
	if level == cassandra.ConsistencyLevel_ANY && def.ValueType.IsCounter() {
		return table.Invalidf("consistency level %s is not for counters", level)
	}
	return nil
}

func (h *handler) checkCasLevels(ctx context.Context, serial, commit cassandra.ConsistencyLevel) error {
	if !isSerial(serial) {
		return table.Invalidf("the serial consistency level of a cas must be SERIAL or LOCAL_SERIAL")
	}
	if commit != cassandra.ConsistencyLevel_EACH_QUORUM {
		return checkWriteLevel(commit)
	}
	schema, err := h.backend.Schema(ctx)
	if err != nil {
		return err
	}
	if keyspace := schema.Keyspace(h.keyspace); keyspace != nil && !strings.HasSuffix(keyspace.Strategy, ".NetworkTopologyStrategy") {
		return table.Invalidf("a cas at consistency level %s needs a keyspace with NetworkTopologyStrategy", commit)
	}
	return nil
}

func checkLevelExists(level cassandra.ConsistencyLevel) error {
	if level < cassandra.ConsistencyLevel_ONE || level > cassandra.ConsistencyLevel_LOCAL_ONE {
		return table.Invalidf("there is no consistency level %d", level)
	}
	return nil
}
