package route

import "log/slog"

// Outage logs when something stops answering and when it answers again, and
// nothing in between. It is for one goroutine.
type Outage struct {
	Logger *slog.Logger
	What   string
	down   bool
}

// Report takes the result of one attempt.
func (o *Outage) Report(err error) {
	switch {
	case err != nil && !o.down:
		o.Logger.Warn("cannot use "+o.What, "cause", err)
	case err == nil && o.down:
		o.Logger.Info(o.What + " answers again")
	}
	o.down = err != nil
}
