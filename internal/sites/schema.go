package sites

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/table"
)

// CheckUsers refuses the keyspace that holds the sites' own state.
func CheckUsers(keyspace string) error {
	if strings.EqualFold(keyspace, Keyspace) {
		return table.Invalidf("the keyspace %s holds the state of the sites, and is not for applications", Keyspace)
	}
	return nil
}

// Alter makes a change of schema at every site. If that fails part of the way, the same change
// completes it, though the sites that have it already refuse it.
func (n *Network) Alter(ctx context.Context, change table.Change) error {
	if change.TruncateTable != nil {
		return table.Invalidf("truncate cannot be made coherent across sites: drop the table, and create it again")
	}
	if err := CheckUsers(change.Keyspace()); err != nil {
		return err
	}
	names := n.Names()
	routers := make([]*route.Router, len(names))
	var checks errgroup.Group
	for i, site := range names {
		checks.Go(func() (err error) {
			if routers[i], err = n.Router(ctx, site); err == nil {
				_, err = Load(ctx, routers[i])
			}
			return explain(site, err)
		})
	}
	if err := checks.Wait(); err != nil {
		return err
	}
	verdict := routers[0].Alter(ctx, change)
	if verdict != nil && !errors.Is(verdict, table.ErrInvalid) {
		return verdict
	}
	var others errgroup.Group
	for i := 1; i < len(names); i++ {
		others.Go(func() error {
			var err error
			if errors.Is(verdict, table.ErrExists) {
				err = copyKeyspace(ctx, routers[0], routers[i], change.Keyspace())
			} else if verdict == nil || change.CreateKeyspace == nil && change.CreateTable == nil {
				err = routers[i].Alter(ctx, change)
			}
			if had := errors.Is(err, table.ErrExists) || errors.Is(err, table.ErrNoTable) || errors.Is(err, table.ErrInvalid) && verdict != nil; err != nil && !had {
				return fmt.Errorf("%w: site %s may lack the change, so make it again: %s", fault.ErrUnknownOutcome, names[i], err.Error())
			}
			return nil
		})
	}
	return cmp.Or(others.Wait(), verdict)
}

// copyKeyspace creates what a site lacks as the directory has it, whatever the repeated request says.
func copyKeyspace(ctx context.Context, directory, site *route.Router, name string) error {
	keyspace := directory.Schema(ctx).Keyspace(name)
	if keyspace == nil {
		return nil
	}
	err := site.Alter(ctx, table.Change{CreateKeyspace: keyspace})
	for _, def := range keyspace.Tables {
		if _, missing := site.Cluster().Schema.Table(def.Name); missing != nil && (err == nil || errors.Is(err, table.ErrExists)) {
			err = site.Alter(ctx, table.Change{CreateTable: def})
		}
	}
	return err
}
