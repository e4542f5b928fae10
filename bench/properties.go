package bench

import (
	"bytes"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/magiconair/properties"

	"github.com/acazoo/acazoo/internal/textfile"
)

//go:embed workloads/*.properties
var builtIn embed.FS

// LoadWorkload returns a built-in workload (a to f, or write), or else reads a
// property file in YCSB's format. Overrides are NAME=VALUE, and the last wins.
func LoadWorkload(nameOrFile string, overrides []string) (Workload, error) {
	w, err := loadWorkload(nameOrFile, overrides)
	if err != nil {
		return Workload{}, fmt.Errorf("workload %q: %w", nameOrFile, err)
	}
	return w, nil
}

func loadWorkload(nameOrFile string, overrides []string) (Workload, error) {
	values, err := readProperties(nameOrFile)
	if err != nil {
		return Workload{}, err
	}
	for _, override := range overrides {
		name, text, ok := strings.Cut(override, "=")
		if !ok {
			return Workload{}, fmt.Errorf("%q is not NAME=VALUE", override)
		}
		values[strings.ToLower(strings.TrimSpace(name))] = property{text: text}
	}
	w := defaultWorkload
	w.Name = strings.TrimSuffix(filepath.Base(nameOrFile), filepath.Ext(nameOrFile))
	setters := w.setters()
	for _, name := range slices.Sorted(maps.Keys(values)) {
		set, text := setters[name], strings.TrimSpace(values[name].text)
		if set == nil {
			return Workload{}, fmt.Errorf("%sthe property %.64q is not supported; %s", values[name].place, name, textfile.Suggest(name, slices.Collect(maps.Keys(setters))))
		}
		if err := set(text); err != nil {
			return Workload{}, fmt.Errorf("%s%s is %.64q, but %w", values[name].place, name, text, err)
		}
	}
	return w, w.check()
}

// property is a value, and the start of a message about it.
type property struct{ text, place string }

func readProperties(nameOrFile string) (map[string]property, error) {
	content, err := builtIn.ReadFile("workloads/" + nameOrFile + ".properties")
	if err != nil {
		content, err = textfile.Read(nameOrFile)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil, errors.New("it is neither a file nor one of a, b, c, d, e, f and write")
	}
	if err != nil {
		return nil, err
	}
	loader := properties.Loader{Encoding: properties.UTF8, DisableExpansion: true}
	parsed, err := loader.LoadBytes(content)
	if err != nil {
		return nil, err
	}
	values := map[string]property{}
	for _, name := range parsed.Keys() {
		p := property{text: parsed.GetString(name, "")}
		if found := regexp.MustCompile(`(?m)^\s*?`+regexp.QuoteMeta(strings.ToValidUTF8(name, ""))+`\b`).FindAllIndex(content, -1); found != nil {
			p.place = fmt.Sprintf("line %d: ", 1+bytes.Count(content[:found[len(found)-1][1]], []byte("\n")))
		}
		values[strings.ToLower(name)] = p
	}
	return values, nil
}

// defaultWorkload has YCSB's defaults, so that a file means the same here.
var defaultWorkload = Workload{
	Keyspace:         "ycsb",
	Table:            "usertable",
	Options:          Options{Clients: 1},
	fieldCount:       10,
	fieldBytes:       100,
	fieldPrefix:      "field",
	readAllFields:    true,
	shares:           [operationKinds]float64{opRead: 0.95, opUpdate: 0.05},
	keyDistribution:  uniform,
	insertOrder:      hashed,
	keyDigits:        1,
	minScanLength:    1,
	maxScanLength:    1000,
	scanDistribution: uniform,
}

// setter parses the value of a property. Its error says what the value must be.
type setter func(text string) error

func (w *Workload) setters() map[string]setter {
	return map[string]setter{
		"cassandra.keyspace":        word(&w.Keyspace),
		"table":                     word(&w.Table),
		"recordcount":               whole(&w.Records, 1, math.MaxInt/2),
		"fieldcount":                whole(&w.fieldCount, 1, 10_000),
		"fieldlength":               whole(&w.fieldBytes, 1, maxRecordBytes),
		"fieldnameprefix":           word(&w.fieldPrefix),
		"insertorder":               oneOf(&w.insertOrder, hashed, ordered),
		"zeropadding":               whole(&w.keyDigits, 1, 1000),
		"readproportion":            number(&w.shares[opRead], 1),
		"updateproportion":          number(&w.shares[opUpdate], 1),
		"insertproportion":          number(&w.shares[opInsert], 1),
		"scanproportion":            number(&w.shares[opScan], 1),
		"readmodifywriteproportion": number(&w.shares[opReadModifyWrite], 1),
		"requestdistribution":       oneOf(&w.keyDistribution, uniform, zipfian, latest),
		"readallfields":             truth(&w.readAllFields),
		"writeallfields":            truth(&w.writeAllFields),
		"conditionalupdates":        truth(&w.conditionalUpdates),
		"minscanlength":             whole(&w.minScanLength, 1, math.MaxInt32),
		"maxscanlength":             whole(&w.maxScanLength, 1, math.MaxInt32),
		"scanlengthdistribution":    oneOf(&w.scanDistribution, uniform, zipfian),
		"operationcount":            whole(&w.Options.Operations, 0, math.MaxInt),
		"threadcount":               whole(&w.Options.Clients, 1, maxClients),
		"target":                    number(&w.Options.Rate, maxRate),
		"maxexecutiontime":          seconds(&w.Options.Duration),

		// These are accepted with the values that describe what happens anyway.
		"workload":                oneOf(new(string), "site.ycsb.workloads.CoreWorkload", "com.yahoo.ycsb.workloads.CoreWorkload"),
		"fieldlengthdistribution": oneOf(new(string), "constant"),
		"insertstart":             oneOf(new(string), "0"),
		"dataintegrity":           truth(new(bool)),
	}
}

func word(into *string) setter {
	return func(text string) error {
		if *into = text; text == "" {
			return errors.New("must not be empty")
		}
		return nil
	}
}

func oneOf(into *string, choices ...string) setter {
	return func(text string) error {
		i := slices.IndexFunc(choices, func(choice string) bool { return strings.EqualFold(choice, text) })
		if i < 0 {
			return fmt.Errorf("must be %s", strings.Join(choices, " or "))
		}
		*into = choices[i]
		return nil
	}
}

func truth(into *bool) setter {
	return func(text string) error {
		*into = strings.EqualFold(text, "true")
		return oneOf(new(string), "true", "false")(text)
	}
}

func whole(into *int, least, most int) setter {
	return func(text string) (err error) {
		if *into, err = strconv.Atoi(text); err == nil && *into >= least && *into <= most {
			return nil
		}
		if most >= math.MaxInt/2 && *into <= most {
			return fmt.Errorf("must be a whole number of at least %d", least)
		}
		return fmt.Errorf("must be a whole number from %d to %d", least, most)
	}
}

func number(into *float64, most float64) setter {
	return func(text string) (err error) {
		if *into, err = strconv.ParseFloat(text, 64); err == nil && *into >= 0 && *into <= most {
			return nil
		}
		return fmt.Errorf("must be a number from 0 to %.0f", most)
	}
}

func seconds(into *time.Duration) setter {
	return func(text string) error {
		var count int
		err := whole(&count, 0, math.MaxInt32)(text)
		*into = time.Duration(count) * time.Second
		return err
	}
}
