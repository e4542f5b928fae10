package scenario

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/turns"
)

// The measures of Compaction.
const (
	Saturated = "saturated"
	Half      = "half"
	Target    = "target"
)

const (
	// minHandovers makes the tail at half rate include the cost of handing over.
	minHandovers = 5
	maxSteps     = 10
)

// Compaction compares the compaction policies with off, which always runs.
type Compaction struct {
	Setup
	Storage
	Policies, Workloads, Measures []string
	// P99Target is the latency that the measure Target must hold, and Steps how
	// many rates it tries.
	P99Target time.Duration
	Steps     int
	// Rounds is how often the measure Saturated is taken.
	Rounds int
}

// trial is what one policy did under one workload.
type trial struct {
	policy          turns.Policy
	saturated, half observation
	// rates holds the saturated throughput of every round.
	rates []float64
	best  bracket
	// atBest is the run at the highest rate that held, or else at the lowest tried.
	atBest observation
}

// Run gives each policy and workload a cluster of its own.
func (s *Compaction) Run(ctx context.Context) (report bench.Report, err error) {
	policies, policyErr := s.policies()
	if err := cmp.Or(s.check(), policyErr); err != nil {
		return report, err
	}
	workloads, err := s.loadWorkloads(s.Workloads)
	if err != nil {
		return report, err
	}
	report = s.newReport()
	for _, w := range workloads {
		trials, err := s.compare(ctx, policies, w)
		if err != nil {
			return report, err
		}
		s.addTrials(&report, w.Name, trials)
	}
	return report, nil
}

func (s *Compaction) check() error {
	unknown := func(measure string) bool { return measure != Saturated && measure != Half && measure != Target }
	switch {
	case len(s.Measures) == 0 || slices.ContainsFunc(s.Measures, unknown):
		return fmt.Errorf("--measures takes one or more of %s, %s and %s", Saturated, Half, Target)
	case s.Steps < 1 || s.Steps > maxSteps:
		return fmt.Errorf("--steps must be from 1 to %d", maxSteps)
	case s.Rounds < 1:
		return errors.New("--rounds must be at least 1")
	case s.P99Target <= 0:
		return errors.New("--p99-target must be positive")
	}
	return s.Setup.check(policyKey)
}

// policies puts off first, as the others' rates derive from its own.
func (s *Compaction) policies() ([]turns.Policy, error) {
	policies := []turns.Policy{turns.Off}
	for _, name := range s.Policies {
		var policy turns.Policy
		if err := policy.UnmarshalText([]byte(name)); err != nil {
			return nil, fmt.Errorf("--policies: %w", err)
		}
		if !slices.Contains(policies, policy) {
			policies = append(policies, policy)
		}
	}
	return policies, nil
}

func (s *Compaction) wants(measure string) bool { return slices.Contains(s.Measures, measure) }

func (s *Compaction) compare(ctx context.Context, policies []turns.Policy, w workload) ([]trial, error) {
	trials := make([]trial, len(policies))
	for i, policy := range policies {
		t, off := &trials[i], &trials[0]
		t.policy = policy
		err := s.withCluster(ctx, s.blueprint(fmt.Sprintf("%s, %s", w.Name, policy), policy, w), func(c *cluster) error {
			if err := s.saturate(ctx, c, t); err != nil {
				return err
			}
			return s.measureRates(ctx, c, t, off.saturated.Throughput)
		})
		if err != nil {
			return nil, err
		}
	}
	return trials, s.saturateAgain(ctx, trials, w)
}

// saturateAgain reverses the order with each round, as a later cluster tends to be slower.
func (s *Compaction) saturateAgain(ctx context.Context, trials []trial, w workload) error {
	for round := 1; round < s.Rounds && s.wants(Saturated); round++ {
		for i := range trials {
			t := &trials[i]
			if round%2 == 1 {
				t = &trials[len(trials)-1-i]
			}
			err := s.withCluster(ctx, s.blueprint(fmt.Sprintf("%s, %s", w.Name, t.policy), t.policy, w), func(c *cluster) error {
				return s.saturate(ctx, c, t)
			})
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (t trial) meanRate() (mean float64) {
	for _, rate := range t.rates {
		mean += rate / float64(len(t.rates))
	}
	return mean
}

// saturate does not drain after the warm-up, whose purpose is to start the
// measurement with the debt of a store that has been busy.
func (s *Compaction) saturate(ctx context.Context, c *cluster, t *trial) (err error) {
	if err := c.warm(ctx, c.driver, s.Clients); err != nil {
		return err
	}
	if t.policy != turns.Off && !s.wants(Saturated) {
		return c.drain(ctx)
	}
	if t.saturated, err = c.observe(ctx, 0, 0, false); err != nil {
		return err
	}
	if t.saturated.Operations == 0 {
		return fmt.Errorf("no operation succeeded: %s", t.saturated.FirstError)
	}
	t.rates = append(t.rates, t.saturated.Throughput)
	c.logf("saturated at %.0f ops/s", t.saturated.Throughput)
	return nil
}

// measureRates makes the measurements at fixed fractions of off's saturated rate.
func (s *Compaction) measureRates(ctx context.Context, c *cluster, t *trial, ceiling float64) (err error) {
	observe := func(rate float64, handovers int) (observation, error) {
		o, err := c.observeUnfrozen(ctx, rate, handovers)
		if err == nil {
			c.logf("at %.0f ops/s, p99 %v with %d handovers", rate, o.Latency.P99.Round(10*time.Microsecond), countHandovers(o.Marks))
		}
		return o, err
	}
	if s.wants(Half) {
		handovers := 0
		if t.policy.TakesTurns() {
			handovers = minHandovers
		}
		if t.half, err = observe(ceiling/2, handovers); err != nil {
			return err
		}
	}
	if !s.wants(Target) {
		return nil
	}
	anyHeld := false
	t.best, err = bisect(ceiling, s.Steps, func(rate float64) (held bool, err error) {
		o := t.half
		if rate != ceiling/2 || !s.wants(Half) {
			o, err = observe(rate, 0)
		}
		if held = holdsTarget(o.Result, rate, s.P99Target); held || !anyHeld {
			t.atBest, anyHeld = o, held
		}
		return held, err
	})
	return err
}
