package exchange

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
)

// sampleRecords is how many tell a file's delimiter.
const sampleRecords = 50

var declaredDelimiter = regexp.MustCompile(`^"?sep=(.)"?\r?\n`)

func newRecordReader(text io.Reader, delimiter rune) *csv.Reader {
	r := csv.NewReader(text)
	r.Comma, r.FieldsPerRecord = delimiter, -1
	return r
}

func filled(record []string) (count int) {
	for _, field := range record {
		if strings.TrimSpace(field) != "" {
			count++
		}
	}
	return count
}

// isAboveHeader tells blank lines and titles. A header names the key and at least one column, though
// some programs leave the key's field empty.
func isAboveHeader(record []string) bool {
	return filled(record) < 2 && (len(record) != 2 || filled(record[1:]) == 0)
}

// findDelimiter takes the one by which the most records are as wide as their header.
func findDelimiter(sample []byte) (rune, error) {
	if declared := declaredDelimiter.FindSubmatch(sample); declared != nil {
		return []rune(string(declared[1]))[0], nil
	}
	var best []rune
	var most int
	for _, delimiter := range ",;\t|" {
		r, width, score := newRecordReader(bytes.NewReader(sample), delimiter), 0, 0
		r.TrimLeadingSpace = delimiter != '\t'
		for range sampleRecords {
			record, err := r.Read()
			if err == nil && width == 0 && !isAboveHeader(record) {
				width = len(record)
			}
			if err == nil && len(record) == width {
				score++
			}
		}
		if score > most {
			best, most = nil, score
		}
		if score == most && score > 0 {
			best = append(best, delimiter)
		}
	}
	switch {
	case len(best) == 0:
		return 0, errors.New("it has no header, which names the key and at least one column, between commas, semicolons or tabs")
	case len(best) > 1:
		return 0, fmt.Errorf("its fields may be separated by any of %q: say which with --delimiter", string(best))
	}
	return best[0], nil
}

// A spreadsheet takes a field for a formula by its first character, unless an apostrophe comes before that.
var (
	formula     = regexp.MustCompile(`^'*[\s]*[=+\-@＝＋－＠]|^'*[\t\n]`)
	plainNumber = regexp.MustCompile(`^-[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?$`)
)

func defuse(field string) string {
	if formula.MatchString(field) && !plainNumber.MatchString(field) {
		return "'" + field
	}
	return field
}

func undoDefuse(field string) string {
	if bare, quoted := strings.CutPrefix(field, "'"); quoted && defuse(bare) == field {
		return bare
	}
	return field
}
