// Command peers measures ACaZoo beside etcd and ZooKeeper, with one load
// generator. It is a module of its own, so that users never download etcd.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/pflag"
	"go.etcd.io/etcd/server/v3/etcdmain"
)

func main() {
	var err error
	switch {
	case len(os.Args) > 1 && os.Args[1] == etcdCommand:
		etcdmain.Main(os.Args[1:])
	case len(os.Args) == 3 && os.Args[1] == echoCommand:
		err = serveEcho(os.Args[2])
	default:
		ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
		err = run(ctx, os.Args[1:], os.Stdout, os.Stderr)
		stop()
	}
	if err != nil && !errors.Is(err, pflag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "peers:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string, out, progress io.Writer) error {
	c := comparison{progress: progress, figures: newFigures()}
	flags := pflag.NewFlagSet("peers", pflag.ContinueOnError)
	flags.StringVar(&c.acazoo, "acazoo", "acazoo", "the `PROGRAM` to measure")
	flags.StringSliceVar(&c.stores, "stores", allStores, "what to measure")
	flags.IntVar(&c.rounds, "rounds", 3, "how many clusters of each store to measure")
	flags.IntVar(&c.records, "records", 200_000, "how many records to load")
	flags.IntVar(&c.clients, "clients", 64, "the most operations in progress at once")
	flags.DurationVar(&c.duration, "duration", 8*time.Second, "the length of one measurement")
	flags.StringVar(&c.distribution, "distribution", "zipfian", "how keys are drawn: zipfian, uniform or latest")
	asJSON := flags.Bool("json", false, "print JSON, with every run")
	if err := flags.Parse(args); err != nil {
		return err
	}
	if flags.NArg() > 0 {
		return fmt.Errorf("unexpected argument %q", flags.Arg(0))
	}
	report, err := c.run(ctx)
	if err != nil {
		return err
	}
	if *asJSON {
		return report.WriteJSON(out)
	}
	report.Runs = nil
	return report.WriteText(out)
}
