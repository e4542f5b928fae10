package slowdisk

import (
	"sync"
	"time"
)

const (
	// shortestSleep is the least that the system can sleep with any precision. A
	// shorter wait stays in the queue, and lengthens the next.
	shortestSleep = 100 * time.Microsecond
	// maxCredit limits how much of a late waking is made good.
	maxCredit = 300 * time.Microsecond
)

type clock interface {
	now() time.Time
	sleep(time.Duration)
}

type systemClock struct{}

func (systemClock) now() time.Time { return time.Now() }

// queue serves requests one at a time, in the order of their arrival. It needs
// no list of them, as each can work out on arrival when it will be done.
type queue struct {
	bytesPerSecond float64
	clock          clock

	mu sync.Mutex
	// idleAt is when all the requests so far will have been served.
	idleAt time.Time
	// credit is how long the disk stood idle only because a sleeper woke late. The
	// next request counts as having arrived that much sooner.
	credit time.Duration
}

func newQueue(bytesPerSecond int64, c clock) *queue {
	return &queue{bytesPerSecond: float64(bytesPerSecond), clock: c}
}

// serve returns once the disk has moved the bytes and spent the fixed time.
func (q *queue) serve(bytes int64, fixed time.Duration) {
	cost := fixed + time.Duration(float64(bytes)*float64(time.Second)/q.bytesPerSecond)
	if cost == 0 {
		return
	}
	if wait := q.join(cost); wait >= shortestSleep {
		q.clock.sleep(wait)
		q.creditOvershoot()
	}
}

func (q *queue) join(cost time.Duration) (wait time.Duration) {
	q.mu.Lock()
	defer q.mu.Unlock()
	now := q.clock.now()
	wait = max(q.idleAt.Sub(now), -q.credit) + cost
	q.idleAt, q.credit = now.Add(wait), max(0, -wait)
	return wait
}

func (q *queue) creditOvershoot() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.credit = min(max(0, q.clock.now().Sub(q.idleAt)), maxCredit)
}
