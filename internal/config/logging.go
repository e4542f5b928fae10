package config

import "log/slog"

// The values of the setting logging.format.
const (
	Text = "text"
	JSON = "json"
)

// Logging is the settings that nodes and managers have in common for it.
type Logging struct {
	LogLevel  slog.Level
	LogFormat string
}

func (l *Logging) checkFormat() error { return oneOf("logging.format", &l.LogFormat, Text, JSON) }
