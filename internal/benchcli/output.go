package benchcli

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/acazoo/acazoo/bench"
)

// output is where a command's report goes.
type output struct {
	json bool
	html string
}

func outputFlags(cmd *cobra.Command) *output {
	o := new(output)
	cmd.Flags().BoolVar(&o.json, "json", false, "print JSON")
	cmd.Flags().StringVar(&o.html, "html", "", "also write a report with charts to `FILE`")
	return o
}

// checkWritable finds out before a run, and not after it, that its report has nowhere to
// go. It leaves the file as it was.
func checkWritable(flag, path string) error {
	if path == "" {
		return nil
	}
	_, err := os.Lstat(path)
	isNew := errors.Is(err, fs.ErrNotExist)
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return fmt.Errorf("%s: %w", flag, err)
	}
	if err := file.Close(); err != nil || !isNew {
		return err
	}
	return os.Remove(path)
}

func (o *output) write(out io.Writer, report bench.Report) error {
	show := report.WriteText
	if o.json {
		show = report.WriteJSON
	}
	err := show(out)
	if o.html == "" {
		return err
	}
	var page bytes.Buffer
	return cmp.Or(err, report.WriteHTML(&page), os.WriteFile(o.html, page.Bytes(), 0o666))
}

// terminal returns out if a person watches it, and otherwise nil.
func terminal(out io.Writer) io.Writer {
	if file, ok := out.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		return out
	}
	return nil
}
