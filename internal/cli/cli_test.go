package cli

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/internal/testkit/testcluster"
	"github.com/acazoo/acazoo/ring"
)

var cluster *testcluster.Cluster

func TestMain(m *testing.M) {
	var err error
	if cluster, err = testcluster.Start(2, ring.Ordered); err != nil {
		log.Fatal(err)
	}
	code := m.Run()
	if err := cluster.Close(); err != nil {
		log.Fatal(err)
	}
	os.Exit(code)
}

// try runs a command on the cluster, and returns what it has printed.
func try(args ...string) (out, failure string) {
	var stdout, stderr bytes.Buffer
	Main(context.Background(), append(args, "--cluster", cluster.RPC[0], "--timeout", "1m"), &stdout, &stderr)
	return stdout.String(), stderr.String()
}

func run(t *testing.T, args ...string) string {
	t.Helper()
	out, failure := try(args...)
	if failure != "" {
		t.Fatalf("acazoo %q: %s", args, failure)
	}
	return out
}

var tables int

func newTable(t *testing.T, flags ...string) string {
	tables++
	name := fmt.Sprint("demo.t", tables)
	run(t, append([]string{"create", name}, flags...)...)
	return name
}

func TestEveryCommandHasExamplesThatItAccepts(t *testing.T) {
	var visit func(*cobra.Command)
	visit = func(cmd *cobra.Command) {
		for _, child := range cmd.Commands() {
			visit(child)
		}
		if cmd.Example == "" && !cmd.HasSubCommands() && !cmd.Hidden {
			t.Errorf("`%s` has no example", cmd.CommandPath())
		}
		for example := range strings.Lines(cmd.Example) {
			words := regexp.MustCompile(`'[^']*'|\S+`).FindAllString(example, -1)
			if end := slices.IndexFunc(words, func(word string) bool { return strings.ContainsAny(word[:1], "#<>|") }); end >= 0 {
				words = words[:end]
			}
			found, args, err := rootCommand().Find(words[slices.Index(words, "acazoo")+1:])
			if err == nil {
				err = found.ParseFlags(args)
			}
			if err == nil {
				err = found.ValidateArgs(found.Flags().Args())
			}
			if err != nil {
				t.Errorf("%s: %v", example, err)
			}
		}
	}
	visit(rootCommand())
}

func TestCompletionOffersTheClustersNames(t *testing.T) {
	name := newTable(t)
	for command, want := range map[string]string{"get": name, "elect": "g2", "drain": "n3"} {
		var out bytes.Buffer
		Main(t.Context(), []string{cobra.ShellCompRequestCmd, command, "--cluster", cluster.RPC[0], ""}, &out, new(bytes.Buffer))
		if !slices.Contains(strings.Fields(out.String()), want) {
			t.Errorf("%s is completed with %q", command, &out)
		}
	}
}

func TestStoredControlCharactersNeverReachATerminal(t *testing.T) {
	name := newTable(t, "--key-type", "UTF8Type", "--comparator", "UTF8Type", "--value-type", "UTF8Type")
	const hostile = "\x1b[2J\u009b\u202e\a"
	run(t, "put", name, hostile, hostile+"="+hostile)
	for _, args := range [][]string{{"scan", name}, {"scan", name, "--json"}, {"export", name}, {"export", name, "--format", "csv"}, {"get", name + hostile, "k"}} {
		if out, failure := try(args...); strings.ContainsAny(out+failure, "\x1b\u009b\u202e\a") || out+failure == "" {
			t.Errorf("%q printed %q", args, out+failure)
		}
	}
}

func TestPasswordLeavesTheRestOfTheInput(t *testing.T) {
	cmd, in := new(cobra.Command), strings.NewReader("secret\r\nrows")
	cmd.SetIn(in)
	if password, err := readPassword(cmd); password != "secret" || in.Len() != len("rows") {
		t.Errorf("got %q, %v, with %d bytes left", password, err, in.Len())
	}
}
