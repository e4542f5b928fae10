// Package version tells which build this is.
package version

import "runtime/debug"

// String returns the module's version, which in a checkout Go derives from the commit.
func String() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
