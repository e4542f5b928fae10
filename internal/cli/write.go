package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/table"
)

// mutationCommand makes a command whose arguments are a table, a key, and
// others from which fill makes the mutation.
func mutationCommand(cmd *cobra.Command, fill func(*table.Mutation, *parser, table.Timestamp, []string) error) *cobra.Command {
	super, timestamp := superFlag(cmd), timestampFlag(cmd)
	return onRows(cmd, func(ctx context.Context, router *route.Router, rows route.Rows, args []string) error {
		def, err := findTable(ctx, router, args[0])
		if err != nil {
			return err
		}
		p := newParser(def, *super)
		m := table.Mutation{Table: def.Name, Key: p.key(args[1])}
		if err := fill(&m, p, timestamp(), args[2:]); err != nil {
			return err
		}
		if p.err != nil {
			return p.err
		}
		_, err = rows.Write(ctx, []table.Mutation{m})
		return err
	})
}

func putCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "put KEYSPACE.TABLE KEY COLUMN=VALUE...",
		Short:   "Write columns of a row",
		Long:    "Write columns of a row, all at once. Values are read by the table's types; 0x and hex digits give raw bytes.",
		Example: "  acazoo put demo.users ada born=1815 'name=Ada Lovelace'\n  acazoo put demo.users ada token=0x9f2c --ttl 1h",
		Args:    arguments(3, -1),
	}
	var ttl ttlFlag
	cmd.Flags().Var(&ttl, "ttl", "how long the values last; 0 is for ever (default: as the table says)")
	return mutationCommand(cmd, func(m *table.Mutation, p *parser, timestamp table.Timestamp, columns []string) error {
		for _, column := range columns {
			nameText, valueText, ok := strings.Cut(column, "=")
			if !ok {
				return fmt.Errorf("%q has no value: write COLUMN=VALUE", column)
			}
			name := p.name(nameText)
			if p.err != nil {
				return p.err
			}
			value := p.parse("value", p.def.ValueTypeOf(name), valueText)
			m.Puts = append(m.Puts, table.Put{Super: p.super, Name: name, Value: value, Timestamp: timestamp, TTL: int32(ttl)})
		}
		return nil
	})
}

func deleteCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "delete KEYSPACE.TABLE KEY [COLUMN...]",
		Short:   "Delete a row, or columns of it",
		Example: "  acazoo delete demo.users ada token\n  acazoo delete demo.users ada",
		Args:    arguments(2, -1),
	}
	return mutationCommand(cmd, func(m *table.Mutation, p *parser, timestamp table.Timestamp, columns []string) error {
		if len(columns) == 0 {
			m.Deletes = []table.Delete{{Super: p.super, Timestamp: timestamp}}
		}
		for _, column := range columns {
			m.Deletes = append(m.Deletes, table.Delete{Super: p.super, Name: p.name(column), Timestamp: timestamp})
		}
		return nil
	})
}
