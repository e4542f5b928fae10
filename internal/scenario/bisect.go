package scenario

import (
	"fmt"
	"time"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/lab"
)

// bracket encloses the highest rate that holds. A side is zero if no rate that
// was tried fell on it.
type bracket struct{ held, failed float64 }

// bisect tries so many rates between zero and ceiling, starting with half.
func bisect(ceiling float64, steps int, holds func(rate float64) (bool, error)) (b bracket, err error) {
	for high := ceiling; steps > 0; steps-- {
		rate := (b.held + high) / 2
		switch ok, err := holds(rate); {
		case err != nil:
			return bracket{}, err
		case ok:
			b.held = rate
		default:
			b.failed, high = rate, rate
		}
	}
	return b, nil
}

func (b bracket) String() string {
	switch {
	case b.held == 0:
		return fmt.Sprintf("below %.0f", b.failed)
	case b.failed == 0:
		return fmt.Sprintf("at least %.0f", b.held)
	}
	return fmt.Sprintf("%.0f", b.held)
}

// ratioTo gives a bound where either search ran off the end of its range.
func (b bracket) ratioTo(base bracket) string {
	switch {
	case b == base && (b.held == 0 || b.failed == 0):
		return lab.NoFigure
	case b.held == 0:
		return "below " + lab.Ratio(b.failed, base.held)
	case base.held == 0:
		return "above " + lab.Ratio(b.held, base.failed)
	case b.failed == 0:
		return "at least " + lab.Ratio(b.held, base.held)
	case base.failed == 0:
		return "at most " + lab.Ratio(b.held, base.held)
	}
	return lab.Ratio(b.held, base.held)
}

// holdsTarget judges a run at a fixed rate. Operations that fell due within the
// target of its end are not late yet, so they alone may be unstarted.
func holdsTarget(run bench.Result, rate float64, p99 time.Duration) bool {
	return run.Errors == 0 && run.Latency.P99 <= p99 && float64(run.Unstarted) <= rate*p99.Seconds()
}
