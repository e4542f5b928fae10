package lsm

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
)

// pebbleLogger routes Pebble's messages to slog.
type pebbleLogger struct {
	logger *slog.Logger
	halt   *haltSwitch
}

func (l pebbleLogger) Infof(format string, args ...any) { l.log(slog.LevelDebug, format, args) }

func (l pebbleLogger) Errorf(format string, args ...any) { l.log(slog.LevelError, format, args) }

// Fatalf returns only after a failure to write the manifest, which Pebble then
// passes on as an error. Its other calls are for broken invariants.
func (l pebbleLogger) Fatalf(format string, args ...any) {
	l.log(slog.LevelError, format, args)
	if len(args) == 1 && (format == "%s" || strings.HasPrefix(format, "MANIFEST ")) {
		if cause, isError := args[0].(error); isError {
			l.halt.throw(cause)
			return
		}
	}
	panic("lsm: " + fmt.Sprintf(format, args...))
}

func (l pebbleLogger) log(level slog.Level, format string, args []any) {
	if ctx := context.Background(); l.logger.Enabled(ctx, level) {
		l.logger.Log(ctx, level, "pebble", "message", fmt.Sprintf(format, args...))
	}
}
