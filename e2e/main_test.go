// Package e2e tests the acazoo program from outside, as real processes.
package e2e

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/acazoo/acazoo/internal/testkit"
)

// program is the path of the binary under test.
var program string

func TestMain(m *testing.M) {
	if dir := os.Getenv(mirrorVariable); dir != "" {
		if err := runMirror(dir, os.Args[1:]); err != nil {
			log.Fatal(err)
		}
		return
	}
	dir, err := os.MkdirTemp("", "acazoo-e2e")
	if err != nil {
		panic(err)
	}
	program = filepath.Join(dir, "acazoo")
	code := 1
	if output, err := exec.Command("go", "build", "-o", program, "../cmd/acazoo").CombinedOutput(); err != nil {
		fmt.Printf("building acazoo: %v\n%s", err, output)
	} else {
		code = m.Run()
	}
	_ = os.RemoveAll(dir)
	os.Exit(code)
}

// run runs the program to its end.
func run(args ...string) (stdout, stderr string, err error) {
	ctx, cancel := context.WithTimeout(context.Background(), testkit.Patience)
	defer cancel()
	var out, errOut bytes.Buffer
	command := exec.CommandContext(ctx, program, args...)
	command.Stdout, command.Stderr = &out, &errOut
	err = command.Run()
	return out.String(), errOut.String(), err
}

// expectFailure requires that the program fails with one line that contains want.
func expectFailure(t *testing.T, want string, args ...string) {
	t.Helper()
	_, stderr, err := run(args...)
	if err == nil || strings.Count(stderr, "\n") != 1 || !strings.Contains(stderr, want) {
		t.Errorf("acazoo %q: wanted one line with %q, got %v and:\n%s", args, want, err, stderr)
	}
}
