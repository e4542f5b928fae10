package replica

import (
	"encoding/json"
	"fmt"
	"path/filepath"

	"github.com/acazoo/acazoo/internal/update"
	"github.com/acazoo/acazoo/table"
	"github.com/acazoo/acazoo/zab"
)

// Logged is an entry of a replica's log, for people and tools.
type Logged struct {
	zab.Zxid
	// What says what kind of entry it is.
	What  string
	Stamp table.Stamp
	// Updates are its changes to rows, and Schema is set if it brings one.
	Updates update.Page
	Schema  *table.Schema
}

var kindNames = map[commandKind]string{
	kindWrite: "write", kindCount: "write", kindConfigure: "configuration", kindRejected: "failed condition", kindRecord: "record",
	kindSweep: "sweep", kindMark: "mark", kindIntake: "arriving rows", kindPass: "cut-over",
}

// ReadLog checks and visits the log in the folder of a replica that is not open.
func ReadLog(dir string, visit func(Logged) error) error {
	return zab.ReadLog(filepath.Join(dir, "log"), func(entry zab.Entry) error {
		if entry.IsRoster {
			return visit(Logged{Zxid: entry.Zxid, What: "voters"})
		}
		c, err := parseCommand(entry.Data)
		if err != nil {
			return err
		}
		logged := Logged{Zxid: entry.Zxid, What: kindNames[c.kind()], Stamp: c.stamp()}
		if c.kind() == kindConfigure {
			var config config
			err = json.Unmarshal(c.body(), &config)
			logged.Schema = config.Schema
		} else {
			logged.Updates, err = logged.Updates.With(c.updates(), c.stamp(), func(table.ID) bool { return true })
		}
		if err != nil {
			return fmt.Errorf("entry %v: %w", entry.Zxid, err)
		}
		return visit(logged)
	})
}
