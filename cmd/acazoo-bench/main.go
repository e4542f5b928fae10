// Command acazoo-bench measures an ACaZoo cluster with YCSB's workloads.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/acazoo/acazoo/internal/benchcli"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	code := benchcli.Main(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	os.Exit(code)
}
