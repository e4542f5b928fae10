package bench

import (
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/acazoo/acazoo/internal/visible"
)

// showProgress draws a bar until stop is called, which erases it. It polls, so
// that clients never wait for a terminal.
func showProgress(out io.Writer, name string, s *schedule, r *recorder) (stop func()) {
	const steps, period = 1000, 250 * time.Millisecond
	bar := progressbar.NewOptions(steps,
		progressbar.OptionSetWriter(out), progressbar.OptionSetWidth(30), progressbar.OptionSetPredictTime(false))
	stopped := make(chan struct{})
	var drawing sync.WaitGroup
	drawing.Go(func() {
		for ticks := time.Tick(period); ; {
			select {
			case <-stopped:
				_ = bar.Clear()
				return
			case <-ticks:
				ended, now := r.ended(), s.now()
				done := max(float64(ended)/float64(s.limit), float64(now)/float64(s.end))
				bar.Describe(fmt.Sprintf("%s: %7.0f ops/s", visible.Escape(name), perSecond(ended, now)))
				_ = bar.Set(min(int(done*steps), steps-1)) // a full bar would stop drawing
			}
		}
	})
	return func() {
		close(stopped)
		drawing.Wait()
	}
}
