// Package config reads the settings of a process from its file, its environment
// and its flags, each overriding the one before. It is the only user of Viper.
package config

import (
	"bytes"
	"cmp"
	"encoding"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/spf13/viper"

	"github.com/acazoo/acazoo/internal/textfile"
)

const envPrefix = "ACAZOO"

// settings maps each key to the variable that holds its default and takes its value.
type settings map[string]any

// source is a file with its overrides, and where each key stands in that.
type source struct {
	*viper.Viper
	file  string
	lines map[string]int
}

// locate puts the place of a setting before an error about it.
func (s source) locate(key string, err error) error {
	variable := envPrefix + "_" + strings.ToUpper(strings.ReplaceAll(key, ".", "_"))
	switch line, given := s.lines[key]; {
	case given && line == 0:
		return fmt.Errorf("--set: %w", err)
	case os.Getenv(variable) != "":
		return fmt.Errorf("$%s: %w", variable, err)
	default:
		return fmt.Errorf("%s: line %d: %w", s.file, line, err)
	}
}

// load fills in the settings. file may be empty, and overrides are KEY=VALUE.
func (s settings) load(file string, overrides []string) error {
	v, err := s.read(file, overrides)
	if err != nil {
		return err
	}
	v.SetEnvPrefix(envPrefix)
	v.SetEnvKeyReplacer(strings.NewReplacer(".", "_"))
	v.AutomaticEnv()
	for _, key := range slices.Sorted(maps.Keys(s)) {
		if value := v.Get(key); value != nil {
			if err := assign(s[key], value); err != nil {
				return v.locate(key, fmt.Errorf("setting %s: %w", key, err))
			}
		}
	}
	return nil
}

// read gathers the file and the overrides, and refuses keys that mean nothing.
func (s settings) read(file string, overrides []string) (v source, err error) {
	v = source{viper.New(), file, map[string]int{}}
	if v.SetConfigType("yaml"); file != "" {
		var content []byte
		if content, v.lines, err = readFile(file); err != nil {
			return v, err
		}
		if err := v.ReadConfig(bytes.NewReader(content)); err != nil {
			return v, fmt.Errorf("%s: %w", file, err)
		}
	}
	for _, key := range slices.Sorted(slices.Values(v.AllKeys())) {
		// A section whose settings are all commented out is no mistake.
		if s[key] == nil && (v.Get(key) != nil || !s.hasSection(key)) {
			return v, v.locate(key, s.unknown(key))
		}
	}
	for _, override := range overrides {
		key, value, ok := strings.Cut(override, "=")
		if key = strings.ToLower(strings.TrimSpace(key)); !ok {
			// What follows the key may be a secret.
			return v, fmt.Errorf("--set %q: write it as KEY=VALUE", key[:strings.IndexAny(key+" ", ": ")])
		}
		if s[key] == nil {
			return v, s.unknown(key)
		}
		v.Set(key, value)
		v.lines[key] = 0
	}
	return v, nil
}

func (s settings) hasSection(name string) bool {
	for key := range s {
		if strings.HasPrefix(key, name+".") {
			return true
		}
	}
	return false
}

func (s settings) unknown(key string) error {
	return fmt.Errorf("there is no setting %q; %s", key, textfile.Suggest(key, slices.Collect(maps.Keys(s))))
}

var truths = map[string]string{"yes": "true", "on": "true", "no": "false", "off": "false"}

// assign parses every value from its text, since Viper's own conversions would
// take a bare 5 for nanoseconds and 64MiB for nothing.
func assign(variable, value any) (err error) {
	items, isList := value.([]any)
	if list, ok := variable.(*[]string); ok {
		if *list = nil; !isList {
			items = []any{value}
		}
		for _, item := range items {
			*list = append(*list, strings.FieldsFunc(fmt.Sprint(item), func(r rune) bool { return r == ',' || r == ';' || unicode.IsSpace(r) })...)
		}
		return nil
	}
	if isList {
		return errors.New("it takes one value, not a list")
	}
	if _, isText := value.(string); !isText && isSecret(variable) {
		return errors.New("put it in quotes, or YAML takes it for something other than text")
	}
	text := strings.TrimSpace(fmt.Sprint(value))
	switch variable := variable.(type) {
	case *string:
		*variable = text
	case *bool:
		if *variable, err = strconv.ParseBool(cmp.Or(truths[strings.ToLower(text)], strings.ToLower(text))); err != nil {
			return fmt.Errorf("%q is neither true nor false", text)
		}
	case *int:
		if *variable, err = strconv.Atoi(text); err != nil {
			return fmt.Errorf("%q is not a whole number", text)
		}
	case *time.Duration:
		if *variable, err = time.ParseDuration(strings.ToLower(strings.ReplaceAll(text, " ", ""))); err != nil {
			return fmt.Errorf("%q is not a duration with a unit, such as 500ms or 10s", text)
		}
	case encoding.TextUnmarshaler:
		return variable.UnmarshalText([]byte(text))
	}
	return nil
}

func isSecret(variable any) bool {
	_, ok := variable.(*Secret)
	return ok
}

// within refuses a value outside its range.
func within[T ~int | ~int64](key string, value, lowest, highest T) error {
	if value < lowest || value > highest {
		return fmt.Errorf("setting %s: %v is not between %v and %v", key, value, lowest, highest)
	}
	return nil
}
