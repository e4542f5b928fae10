package thriftapi

import (
	"encoding/json"
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/table"
)

// setting is a field of a CfDef that tunes Cassandra and has no effect here. It
// is kept as text in Def.Options, because clients expect to read it back.
type setting struct {
	name string
	// fallback is the text to describe if none is stored. Without one, the
	// field stays unset.
	fallback string
	field    field
}

// field converts between a field of one CfDef and its stored text.
type field struct {
	// text validates the field. It returns "" if there is nothing to store.
	text func() (string, error)
	// set reports whether it understood the text.
	set func(text string) bool
}

const compactionPackage = "org.apache.cassandra.db.compaction."

func settingsOf(cf *cassandra.CfDef) []setting {
	return []setting{
		{"bloom_filter_fp_chance", "", numberField(&cf.BloomFilterFpChance)},
		{"caching", "KEYS_ONLY", wordField(&cf.Caching, cachingModes)},
		{"cells_per_row_to_cache", "100", wordField(&cf.CellsPerRowToCache, cellCounts)},
		{"compaction_strategy", compactionPackage + "SizeTieredCompactionStrategy", strategyField(&cf.CompactionStrategy)},
		{"compaction_strategy_options", "{}", mapField(&cf.CompactionStrategyOptions)},
		{"compression_options", "{}", mapField(&cf.CompressionOptions)},
		{"dclocal_read_repair_chance", "0", numberField(&cf.DclocalReadRepairChance)},
		{"key_alias", "", bytesField(&cf.KeyAlias)},
		{"max_compaction_threshold", "32", numberField(&cf.MaxCompactionThreshold)},
		{"max_index_interval", "2048", numberField(&cf.MaxIndexInterval)},
		{"memtable_flush_period_in_ms", "0", numberField(&cf.MemtableFlushPeriodInMs)},
		{"min_compaction_threshold", "4", numberField(&cf.MinCompactionThreshold)},
		{"min_index_interval", "128", numberField(&cf.MinIndexInterval)},
		{"read_repair_chance", "0", numberField(&cf.ReadRepairChance)},
		{"speculative_retry", "NONE", wordField(&cf.SpeculativeRetry, retryPolicies)},
	}
}

func parseSettings(cf *cassandra.CfDef, def *table.Def) error {
	switch {
	case len(cf.Triggers) > 0:
		return table.Invalidf("triggers are not supported")
	case exceeds(cf.MinCompactionThreshold, cf.MaxCompactionThreshold):
		return table.Invalidf("min_compaction_threshold exceeds max_compaction_threshold")
	case exceeds(cf.MinIndexInterval, cf.MaxIndexInterval):
		return table.Invalidf("min_index_interval exceeds max_index_interval")
	}
	def.Options = make(map[string]string)
	for _, s := range settingsOf(cf) {
		text, err := s.field.text()
		if err != nil {
			return table.Invalidf("%s %w", s.name, err)
		}
		// Clients send many defaults, which would only bloat the schema.
		if text != "" && text != s.fallback {
			def.Options[s.name] = text
		}
	}
	return nil
}

// exceeds reports whether a pair of bounds is out of order. An upper bound of
// zero is how older clients turn a feature off.
func exceeds(lower, upper *int32) bool {
	return lower != nil && upper != nil && *upper > 0 && *lower > *upper
}

// describeSettings tolerates any Options, as other APIs can set them too.
func describeSettings(def *table.Def, cf *cassandra.CfDef) {
	for _, s := range settingsOf(cf) {
		if text := def.Options[s.name]; text != "" && s.field.set(text) {
			continue
		}
		if s.fallback != "" {
			s.field.set(s.fallback)
		}
	}
}

// numberField holds a number that is not negative. Schema.Apply knows which of
// them are probabilities.
func numberField[T int32 | float64](number **T) field {
	return field{
		text: func() (string, error) {
			switch {
			case *number == nil:
				return "", nil
			case **number < 0:
				return "", errors.New("is negative")
			}
			return strconv.FormatFloat(float64(**number), 'f', -1, 64), nil
		},
		set: func(text string) bool { return setFromJSON(number, text) },
	}
}

func mapField(options *map[string]string) field {
	return field{
		text: func() (string, error) {
			if len(*options) == 0 {
				return "", nil
			}
			for name, value := range *options {
				if !utf8.ValidString(name) || !utf8.ValidString(value) {
					return "", errors.New("is not UTF-8") // and JSON would alter it
				}
			}
			text, err := json.Marshal(*options)
			return string(text), err
		},
		set: func(text string) bool { return setFromJSON(options, text) },
	}
}

// setFromJSON leaves the target alone unless all of text is valid.
func setFromJSON[T any](target *T, text string) bool {
	var value T
	if json.Unmarshal([]byte(text), &value) != nil {
		return false
	}
	*target = value
	return true
}

// bytesField holds bytes that Thrift leaves free, but a definition keeps as text.
func bytesField(value *[]byte) field {
	return field{
		text: func() (string, error) {
			if !utf8.Valid(*value) {
				return "", errors.New("is not UTF-8")
			}
			return string(*value), nil
		},
		set: func(text string) bool { *value = []byte(text); return true },
	}
}

// stringField holds a string in the spelling that canonical gives it.
func stringField(value **string, canonical func(string) (string, error)) field {
	return field{
		text: func() (string, error) {
			if *value == nil {
				return "", nil
			}
			return canonical(**value)
		},
		set: func(text string) bool { *value = &text; return true },
	}
}

// vocabulary is the words that a setting may be, in upper case.
type vocabulary struct {
	pattern     *regexp.Regexp
	description string
}

var (
	cachingModes  = vocabulary{regexp.MustCompile(`^(ALL|KEYS_ONLY|ROWS_ONLY|NONE)$`), "ALL, KEYS_ONLY, ROWS_ONLY or NONE"}
	cellCounts    = vocabulary{regexp.MustCompile(`^(ALL|NONE|\d+)$`), "ALL, NONE or a number"}
	retryPolicies = vocabulary{
		regexp.MustCompile(`^(ALWAYS|NONE|\d+(\.\d+)?MS|(\d\d?(\.\d+)?|100(\.0+)?)PERCENTILE)$`),
		"ALWAYS, NONE, or of the form 10ms or 99percentile",
	}
)

func wordField(value **string, words vocabulary) field {
	return stringField(value, func(word string) (string, error) {
		if word = strings.ToUpper(word); !words.pattern.MatchString(word) {
			return "", errors.New("must be " + words.description)
		}
		return word, nil
	})
}

var compactionStrategies = []string{
	"SizeTieredCompactionStrategy", "LeveledCompactionStrategy",
	"DateTieredCompactionStrategy", "TimeWindowCompactionStrategy",
}

func strategyField(value **string) field {
	return stringField(value, func(class string) (string, error) {
		if class = strings.TrimPrefix(class, compactionPackage); !slices.Contains(compactionStrategies, class) {
			return "", errors.New("must be one of " + strings.Join(compactionStrategies, ", "))
		}
		return compactionPackage + class, nil
	})
}
