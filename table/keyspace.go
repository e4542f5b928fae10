package table

import (
	"maps"
	"slices"
	"strconv"
	"strings"
)

const (
	// systemKeyspace is reserved because Cassandra clients expect to find it.
	systemKeyspace = "system"

	strategyPackage   = "org.apache.cassandra.locator."
	replicationFactor = "replication_factor"
)

// Keyspace is a named set of tables. Its replication settings are validated,
// stored and echoed for Cassandra clients, and have no effect.
type Keyspace struct {
	Name string `json:"name"`
	// Strategy is SimpleStrategy, NetworkTopologyStrategy or
	// OldNetworkTopologyStrategy, which a Schema holds fully qualified. Giving
	// neither strategy nor options means SimpleStrategy with a factor of 1.
	Strategy        string            `json:"strategy"`
	StrategyOptions map[string]string `json:"strategy_options,omitempty"`
	DurableWrites   bool              `json:"durable_writes"`
	// Tables are in the order of their creation.
	Tables []*Def `json:"tables,omitempty"`
}

// tableIndex returns the position of a table in Tables, or -1.
func (k *Keyspace) tableIndex(name string) int {
	return slices.IndexFunc(k.Tables, func(d *Def) bool { return d.Name.Table == name })
}

// stored returns the keyspace as a schema keeps it, but without tables: valid,
// with a qualified strategy, and sharing no memory with k.
func (k *Keyspace) stored() (*Keyspace, error) {
	strategy, options := strings.TrimPrefix(k.Strategy, strategyPackage), cloneOptions(k.StrategyOptions)
	if k.Strategy == "" && options == nil {
		strategy, options = "SimpleStrategy", map[string]string{replicationFactor: "1"}
	}
	if err := checkStrategy(strategy, options); err != nil {
		return nil, Invalidf("keyspace %s: %w", k.Name, err)
	}
	return &Keyspace{
		Name:            k.Name,
		Strategy:        strategyPackage + strategy,
		StrategyOptions: options,
		DurableWrites:   k.DurableWrites,
	}, nil
}

func checkStrategy(strategy string, options map[string]string) error {
	if err := checkOptionsAreText(options); err != nil {
		return err
	}
	switch strategy {
	case "SimpleStrategy", "OldNetworkTopologyStrategy":
		factor, given := options[replicationFactor]
		if !given {
			return Invalidf("%s needs the option %s", strategy, replicationFactor)
		}
		return checkReplicaCount(replicationFactor, factor)
	case "NetworkTopologyStrategy":
		for _, dataCenter := range slices.Sorted(maps.Keys(options)) {
			if strings.EqualFold(dataCenter, replicationFactor) {
				return Invalidf("%s takes a count for each data center, not %s", strategy, replicationFactor)
			}
			if err := checkReplicaCount(dataCenter, options[dataCenter]); err != nil {
				return err
			}
		}
		return nil
	default:
		return Invalidf("replication strategy %s is not supported: use SimpleStrategy or NetworkTopologyStrategy",
			quoteText(strategy))
	}
}

func checkReplicaCount(option, text string) error {
	if n, err := strconv.ParseInt(text, 10, 32); err != nil || n < 0 {
		return Invalidf("option %s is %s, which is not a number of replicas", quoteText(option), quoteText(text))
	}
	return nil
}

func foreignToIdentifiers(r rune) bool {
	return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && r != '_'
}

// checkIdentifier checks the name of a keyspace, table or index. Refusals may repeat
// a name that has passed without quoting it.
func checkIdentifier(what, name string) error {
	if name == "" || len(name) > maxIdentifierBytes || strings.ContainsFunc(name, foreignToIdentifiers) {
		return Invalidf("%s name %s is not 1 to %d letters, digits and underscores",
			what, quoteText(name), maxIdentifierBytes)
	}
	return nil
}
