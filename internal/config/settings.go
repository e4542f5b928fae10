// Package config reads the settings of a process from its file, its environment
// and its flags, each overriding the one before. It is the only user of Viper.
package config

import (
	"encoding"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/viper"
)

const envPrefix = "ACAZOO"

// settings maps each key to the variable that holds its default and takes its value.
type settings map[string]any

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
				return fmt.Errorf("setting %s: %w", key, err)
			}
		}
	}
	return nil
}

// read gathers the file and the overrides, and refuses keys that mean nothing.
func (s settings) read(file string, overrides []string) (*viper.Viper, error) {
	v := viper.New()
	v.SetConfigType("yaml")
	if file != "" {
		v.SetConfigFile(file)
		if err := v.ReadInConfig(); err != nil {
			return nil, fmt.Errorf("reading %s: %w", file, err)
		}
	}
	for _, key := range slices.Sorted(slices.Values(v.AllKeys())) {
		// A section whose settings are all commented out is no mistake.
		if s[key] == nil && (v.Get(key) != nil || !s.hasSection(key)) {
			return nil, fmt.Errorf("%s: %w", file, s.unknown(key))
		}
	}
	for _, override := range overrides {
		key, value, ok := strings.Cut(override, "=")
		if key = strings.ToLower(strings.TrimSpace(key)); !ok {
			// What follows the key may be a secret.
			return nil, fmt.Errorf("--set %q: write it as KEY=VALUE", key[:strings.IndexAny(key+" ", ": ")])
		}
		if s[key] == nil {
			return nil, s.unknown(key)
		}
		v.Set(key, value)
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
	return fmt.Errorf("there is no setting %q; the settings are %s", key, strings.Join(slices.Sorted(maps.Keys(s)), ", "))
}

// assign parses every value from its text, since Viper's own conversions would
// take a bare 5 for nanoseconds and 64MiB for nothing.
func assign(variable, value any) (err error) {
	items, isList := value.([]any)
	if list, ok := variable.(*[]string); ok {
		if !isList {
			*list = strings.FieldsFunc(fmt.Sprint(value), func(r rune) bool { return r == ',' || r == ' ' })
			return nil
		}
		*list = nil
		for _, item := range items {
			*list = append(*list, fmt.Sprint(item))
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
		if *variable, err = strconv.ParseBool(text); err != nil {
			return fmt.Errorf("%q is neither true nor false", text)
		}
	case *int:
		if *variable, err = strconv.Atoi(text); err != nil {
			return fmt.Errorf("%q is not a whole number", text)
		}
	case *time.Duration:
		if *variable, err = time.ParseDuration(strings.ReplaceAll(text, " ", "")); err != nil {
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
