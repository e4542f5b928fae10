package lsm

import (
	"context"
	"fmt"
	"log/slog"
)

// pebbleLogger routes Pebble's messages to slog.
type pebbleLogger struct{ logger *slog.Logger }

func (l pebbleLogger) Infof(format string, args ...any) { l.log(slog.LevelDebug, format, args) }

func (l pebbleLogger) Errorf(format string, args ...any) { l.log(slog.LevelError, format, args) }

// Fatalf must not return: Pebble calls it when it no longer knows what is on disk.
func (l pebbleLogger) Fatalf(format string, args ...any) {
	l.log(slog.LevelError, format, args)
	panic("lsm: " + fmt.Sprintf(format, args...))
}

func (l pebbleLogger) log(level slog.Level, format string, args []any) {
	if ctx := context.Background(); l.logger.Enabled(ctx, level) {
		l.logger.Log(ctx, level, "pebble", "message", fmt.Sprintf(format, args...))
	}
}
