// Package textfile reads text as people save it, and helps with words that they misspell.
package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// sampleBytes is how much of a file tells its form.
const sampleBytes = 64 << 10

// maxFileBytes limits one that is read whole.
const maxFileBytes = 16 << 20

// NewReader undoes byte-order marks, UTF-16, and lines that end in CR alone. Other bytes pass as
// they are, unless an encoding is named.
func NewReader(source io.Reader, encodingName string) (*bufio.Reader, error) {
	raw := bufio.NewReaderSize(source, sampleBytes)
	start, _ := raw.Peek(4) // a failure shows again in the reading
	fallback := encoding.Nop
	switch zeros := zerosIn(start); {
	case strings.HasPrefix(string(start), "\xff\xfe\x00\x00") || strings.HasPrefix(zeros, "00") || zeros == ".000":
		return nil, errors.New("it is in UTF-32, or is no text: save it as UTF-8")
	case encodingName != "":
		named, err := htmlindex.Get(encodingName)
		if named != unicode.UTF8 {
			fallback = named
		}
		if err != nil {
			return nil, fmt.Errorf("there is no encoding %q: name one such as windows-1252 or shift_jis", encodingName)
		}
	case zeros == ".0.0":
		fallback = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case zeros == "0.0.":
		fallback = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	decoder := unicode.BOMOverride(fallback.NewDecoder())
	if encodingName != "" && fallback != encoding.Nop {
		decoder = transform.Chain(decoder, exposeBadBytes{})
	}
	if bytes.HasPrefix(start, []byte("\ufeff")) { // that would replace what is not UTF-8, and hide it
		_, _ = raw.Discard(len("\ufeff"))
		decoder = transform.Nop
	}
	text := bufio.NewReaderSize(transform.NewReader(raw, decoder), sampleBytes)
	if sample := Sample(text); bytes.IndexByte(sample, '\n') < 0 && bytes.IndexByte(sample, '\r') >= 0 {
		return bufio.NewReaderSize(crToLF{text}, sampleBytes), nil
	}
	return text, nil
}

// Sample returns the start of what a reader from NewReader has left.
func Sample(r *bufio.Reader) []byte {
	sample, _ := r.Peek(sampleBytes) // a failure shows again in the reading
	return sample
}

func zerosIn(start []byte) (pattern string) {
	for _, b := range start {
		pattern += string(".0"[1-min(b, 1)])
	}
	return pattern
}

// exposeBadBytes turns what a decoder has put for bytes that it cannot read into what is no UTF-8, so that callers refuse it.
type exposeBadBytes struct{ transform.NopResetter }

func (exposeBadBytes) Transform(dst, src []byte, _ bool) (written, read int, err error) {
	if len(dst) < len(src) {
		return 0, 0, transform.ErrShortDst
	}
	return copy(dst, bytes.ReplaceAll(src, []byte("\ufffd"), []byte("\xff"))), len(src), nil
}

type crToLF struct{ io.Reader }

func (r crToLF) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	copy(p, bytes.ReplaceAll(p[:n], []byte("\r"), []byte("\n")))
	return n, err
}

// Read returns a small file as NewReader gives it, with lines that end in LF.
func Read(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	var content []byte
	text, err := NewReader(io.LimitReader(file, maxFileBytes+1), "")
	if err == nil {
		content, err = io.ReadAll(text)
	}
	if offset, _ := file.Seek(0, io.SeekCurrent); err == nil && offset > maxFileBytes {
		err = fmt.Errorf("it has over %d MiB", maxFileBytes>>20)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return bytes.ReplaceAll(content, []byte("\r\n"), []byte("\n")), nil
}

// Suggest returns a question that names the word which is likely meant, or else a list of them all.
func Suggest(misspelt string, words []string) string {
	distance := func(word string) int {
		if strings.HasSuffix(word, "."+misspelt) { // only its section is missing
			return 1
		}
		return levenshtein.ComputeDistance(misspelt[:min(len(misspelt), 100)], word)
	}
	words = slices.Sorted(slices.Values(words))
	if best := slices.MinFunc(words, func(a, b string) int { return distance(a) - distance(b) }); distance(best) <= 1+len(best)/5 {
		return "did you mean " + best + "?"
	}
	return "there are " + strings.Join(words, ", ")
}
