package cli

import (
	"context"
	"fmt"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/internal/sites"
	"github.com/acazoo/acazoo/table"
)

func parseTableName(text string) (table.Name, error) {
	keyspace, name, _ := strings.Cut(text, ".")
	if keyspace == "" || name == "" {
		return table.Name{}, fmt.Errorf("%q is not a table's name: write KEYSPACE.TABLE", text)
	}
	return table.Name{Keyspace: keyspace, Table: name}, nil
}

func findTable(ctx context.Context, router *route.Router, text string) (*table.Def, error) {
	name, err := parseTableName(text)
	if err != nil {
		return nil, err
	}
	def, err := router.Table(ctx, name)
	if err != nil {
		return nil, fmt.Errorf("there is no table %s: `acazoo tables` lists them, and `acazoo create` makes one", name)
	}
	return def, nil
}

// typeFlag is a column type on the command line.
type typeFlag struct {
	value *table.Type
}

func (f typeFlag) Set(text string) error { return f.value.UnmarshalText([]byte(text)) }
func (f typeFlag) String() string        { return shortType(*f.value) }
func (f typeFlag) Type() string          { return "TYPE" }

var javaPackage = regexp.MustCompile(`(\w+\.)+`)

func shortType(t table.Type) string { return javaPackage.ReplaceAllString(t.String(), "") }

func createCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "create KEYSPACE.TABLE",
		Short:   "Create a table, and its keyspace if need be",
		Example: "  acazoo create demo.users\n  acazoo create demo.readings --comparator TimestampType --value-type DoubleType --ttl 720h",
		Args:    arguments(1, 1),
	}
	def := table.Def{GCGraceSeconds: table.DefaultGCGraceSeconds}
	cmd.Flags().Var(typeFlag{&def.KeyType}, "key-type", "the type of row keys")
	cmd.Flags().Var(typeFlag{&def.Comparator}, "comparator", "the type of column names, which sets their order")
	cmd.Flags().Var(typeFlag{&def.ValueType}, "value-type", "the type of values")
	cmd.Flags().Var((*ttlFlag)(&def.DefaultTTL), "ttl", "how long values last if their write does not say (default: for ever)")
	return onRows(cmd, func(ctx context.Context, _ *route.Router, rows route.Rows, args []string) (err error) {
		if def.Name, err = parseTableName(args[0]); err != nil {
			return err
		}
		def.DefaultTTL = max(def.DefaultTTL, 0)
		return route.CreateTable(ctx, rows, &def)
	})
}

func dropCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "drop KEYSPACE.TABLE", Short: "Remove a table and all its rows", Example: "  acazoo drop demo.users", Args: arguments(1, 1)}
	return onRows(cmd, func(ctx context.Context, router *route.Router, rows route.Rows, args []string) error {
		def, err := findTable(ctx, router, args[0])
		if err == nil {
			err = rows.Alter(ctx, table.Change{DropTable: &def.Name})
		}
		return err
	})
}

func tablesCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "tables", Short: "List the tables", Example: "  acazoo tables", Args: arguments(0, 0)}
	asJSON := jsonFlag(cmd)
	return onCluster(cmd, func(ctx context.Context, router *route.Router, _ []string) error {
		schema := router.Schema(ctx)
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), map[string]any{"tables": append([]*table.Def{}, usersTables(schema)...)})
		}
		g := newGrid(cmd.OutOrStdout(), "TABLE", "KEYS", "COLUMNS", "VALUES")
		for _, def := range usersTables(schema) {
			columns := shortType(def.Comparator)
			if def.Super {
				columns += " / " + shortType(def.Subcomparator)
			}
			g.line(def.Name, shortType(def.KeyType), columns, shortType(def.ValueType))
		}
		return g.flush()
	})
}

func usersTables(schema *table.Schema) (defs []*table.Def) {
	for _, keyspace := range schema.Keyspaces {
		if keyspace.Name != sites.Keyspace {
			defs = append(defs, keyspace.Tables...)
		}
	}
	return defs
}
