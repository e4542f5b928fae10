package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/acazoo/acazoo/internal/textfile"
)

var (
	indentingTabs = regexp.MustCompile(`(?m)^[ \t]+`)
	commentLines  = regexp.MustCompile(`(?m)^ *#.*$`)
)

// readFile returns YAML as the parser takes it, and the line of each key in lower case.
func readFile(path string) (content []byte, lines map[string]int, err error) {
	if content, err = textfile.Read(path); err != nil {
		return nil, nil, err
	}
	content = indentingTabs.ReplaceAllFunc(content, func(indent []byte) []byte { return bytes.ReplaceAll(indent, []byte("\t"), []byte("  ")) })
	content = commentLines.ReplaceAll(bytes.ReplaceAll(content, []byte(":\u00a0"), []byte(": ")), nil) // those may be in any encoding
	if bad := slices.IndexFunc(bytes.Split(content, []byte("\n")), func(line []byte) bool { return !utf8.Valid(line) }); bad >= 0 {
		return nil, nil, fmt.Errorf("%s: line %d is not UTF-8: save the file as that", path, bad+1)
	}
	var document yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(content))
	for err = decoder.Decode(&document); err == nil; {
		var further yaml.Node
		if err = decoder.Decode(&further); err == nil && further.Content[0].Tag != "!!null" {
			return nil, nil, fmt.Errorf("%s: line %d: settings after --- would be ignored: remove that line", path, further.Line)
		}
	}
	if !errors.Is(err, io.EOF) {
		return nil, nil, fmt.Errorf("%s: %s; write each setting as `key: value`, and start any other line with #", path, strings.TrimPrefix(err.Error(), "yaml: "))
	}
	lines = map[string]int{}
	for _, root := range document.Content {
		if root.Kind != yaml.MappingNode && root.Tag != "!!null" {
			return nil, nil, fmt.Errorf("%s: line %d: write each setting as `key: value`, and start any other line with #", path, root.Line)
		}
		if err := noteLines(root, "", lines); err != nil {
			return nil, nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	return content, lines, nil
}

func noteLines(node *yaml.Node, section string, lines map[string]int) error {
	for i := 0; node.Kind == yaml.MappingNode && i+1 < len(node.Content); i += 2 {
		key, line := section+strings.ToLower(node.Content[i].Value), node.Content[i].Line
		if earlier := lines[key]; earlier != 0 {
			return fmt.Errorf("line %d: %q is in line %d already: keep one of them", line, key, earlier)
		}
		lines[key] = line
		if err := noteLines(node.Content[i+1], key+".", lines); err != nil {
			return err
		}
	}
	return nil
}
