package benchcli

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/bench"
)

func loadCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "load",
		Short:   "Insert the records of a workload",
		Example: "  acazoo-bench load -p recordcount=100000",
	}
	newPhase(cmd, bench.Load)
	return cmd
}

func runCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "run",
		Short:   "Run a workload on the loaded records, and check every read",
		Example: "  acazoo-bench run -P b -p recordcount=100000 --duration 30s\n  acazoo-bench run -P write --rate 2000 --duration 1m --html report.html",
	}
	p := newPhase(cmd, bench.Run)
	cmd.Flags().DurationVar(&p.flagged.Duration, "duration", 0, "run for so long, in place of the workload's operationcount and maxexecutiontime")
	return cmd
}

type driveFunc func(context.Context, bench.Driver, bench.Workload, bench.Options) (bench.Result, error)

// phase is the command load or run.
type phase struct {
	cmd       *cobra.Command
	drive     driveFunc
	workload  string
	overrides []string
	flagged   bench.Options
	target    *target
	output    *output
}

func newPhase(cmd *cobra.Command, drive driveFunc) *phase {
	p := &phase{cmd: cmd, drive: drive, target: targetFlags(cmd), output: outputFlags(cmd)}
	flags := cmd.Flags()
	flags.StringVarP(&p.workload, "workload", "P", "a", "a to f, write, or a property `FILE` in YCSB's format")
	flags.StringArrayVarP(&p.overrides, "property", "p", nil, "set a property of the workload, as `NAME=VALUE`")
	flags.IntVar(&p.flagged.Clients, "clients", 0, "how many operations may be in progress (default: the workload's threadcount)")
	flags.Float64Var(&p.flagged.Rate, "rate", 0, "operations a second, or 0 for as many as possible (default: the workload's target)")
	flags.Uint64Var(&p.flagged.Seed, "seed", 0, "the seed of operations, keys and values")
	cmd.Args = cobra.NoArgs
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return p.execute(cmd.Context()) }
	return p
}

func (p *phase) execute(ctx context.Context) error {
	w, err := bench.LoadWorkload(p.workload, p.overrides)
	if err != nil {
		return err
	}
	options, err := p.options(w)
	if err := cmp.Or(err, checkWritable("--html", p.output.html)); err != nil {
		return err
	}
	result, err := p.measure(ctx, w, options)
	if result.Began.IsZero() {
		return err
	}
	if ctx.Err() != nil {
		err = errors.New("interrupted: the report covers only the time until then")
	}
	return cmp.Or(p.output.write(p.cmd.OutOrStdout(), p.report(w, options, result)), err, failureOf(result))
}

// options returns the workload's, with the flags on top.
func (p *phase) options(w bench.Workload) (bench.Options, error) {
	o, given := w.Options, p.cmd.Flags().Changed
	o.Seed, o.Progress = p.flagged.Seed, terminal(p.cmd.ErrOrStderr())
	if given("clients") {
		if o.Clients = p.flagged.Clients; o.Clients < 1 {
			return o, errors.New("--clients must be at least 1")
		}
	}
	if given("duration") {
		if o.Duration, o.Operations = p.flagged.Duration, 0; o.Duration <= 0 {
			return o, errors.New("--duration must be more than 0")
		}
	}
	if given("rate") {
		o.Rate = p.flagged.Rate
	}
	return o, nil
}

func (p *phase) measure(ctx context.Context, w bench.Workload, o bench.Options) (result bench.Result, err error) {
	driver, err := p.target.open(ctx, w)
	if err != nil {
		return result, err
	}
	defer func() { err = cmp.Or(err, driver.Close()) }()
	stopWatching, err := p.target.watch(ctx)
	if err != nil {
		return result, err
	}
	result, err = p.drive(ctx, driver, w, o)
	result.Marks = stopWatching(result.Began)
	return result, err
}

func (p *phase) report(w bench.Workload, o bench.Options, result bench.Result) bench.Report {
	pace := "closed loop"
	if o.Rate > 0 {
		pace = fmt.Sprintf("%g operations a second", o.Rate)
	}
	notes := []string{fmt.Sprintf("%d records in %s.%s; driver: %s; clients: %d; %s", w.Records, w.Keyspace, w.Table, p.target.driver, o.Clients, pace)}
	return bench.Report{Title: "Workload " + w.Name, Notes: notes, Runs: []bench.Result{result}}
}

func failureOf(r bench.Result) error {
	if r.Errors == 0 && r.WrongValues == 0 {
		return nil
	}
	err := fmt.Errorf("%d operations failed and %d read wrong values; the first was %s", r.Errors, r.WrongValues, r.FirstError)
	if r.WrongValues > 0 {
		return fmt.Errorf("%w; did `acazoo-bench load` run with the same properties?", err)
	}
	return err
}
