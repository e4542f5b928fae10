package scenario

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/lab"
	"github.com/acazoo/acazoo/internal/route"
)

func TestBisect(t *testing.T) {
	for _, test := range []struct {
		limit float64
		tried []float64
		want  string
	}{
		{1150, []float64{800, 1200, 1000, 1100}, "1100"},
		{800, []float64{800, 1200, 1000, 900}, "800"},
		{100, []float64{800, 400, 200, 100}, "100"},
		{99, []float64{800, 400, 200, 100}, "below 100"},
		{5000, []float64{800, 1200, 1400, 1500}, "at least 1500"},
	} {
		var tried []float64
		got, err := bisect(1600, 4, func(rate float64) (bool, error) {
			tried = append(tried, rate)
			return rate <= test.limit, nil
		})
		if err != nil || got.String() != test.want || !slices.Equal(tried, test.tried) {
			t.Errorf("limit %v: tried %v and got %v, %v; wanted %v and %s", test.limit, tried, got, err, test.tried, test.want)
		}
	}
}

func TestBisectStopsAtAnError(t *testing.T) {
	broken, calls := errors.New("broken"), 0
	_, err := bisect(1600, 4, func(float64) (bool, error) { calls++; return true, broken })
	if !errors.Is(err, broken) || calls != 1 {
		t.Errorf("got %v after %d calls", err, calls)
	}
}

func TestBracketRatios(t *testing.T) {
	none, middle, all := bracket{0, 100}, bracket{500, 600}, bracket{1500, 0}
	for _, test := range []struct {
		own, base bracket
		want      string
	}{
		{bracket{1000, 1100}, middle, "2.00x"},
		{middle, middle, "1.00x"},
		{none, middle, "below 0.20x"},
		{middle, none, "above 5.00x"},
		{all, middle, "at least 3.00x"},
		{middle, all, "at most 0.33x"},
		{all, none, "above 15.00x"},
		{none, none, lab.NoFigure},
		{all, all, lab.NoFigure},
	} {
		if got := test.own.ratioTo(test.base); got != test.want {
			t.Errorf("%v to %v is %s, wanted %s", test.own, test.base, got, test.want)
		}
	}
}

func TestHoldsTarget(t *testing.T) {
	const rate, target = 1000, 25 * time.Millisecond
	for name, test := range map[string]struct {
		run  bench.Result
		want bool
	}{
		"on the target":                 {bench.Result{Latency: bench.Latency{P99: target}}, true},
		"over it":                       {bench.Result{Latency: bench.Latency{P99: target + 1}}, false},
		"one error":                     {bench.Result{Errors: 1}, false},
		"unstarted but not yet late":    {bench.Result{Unstarted: 25}, true},
		"unstarted and past the target": {bench.Result{Unstarted: 26}, false},
	} {
		if got := holdsTarget(test.run, rate, target); got != test.want {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func TestCompactionShares(t *testing.T) {
	compacts := func(node string, from, to time.Duration) bench.Mark {
		return bench.Mark{Node: node, Kind: "compaction", At: from, Duration: to - from}
	}
	staggered := []bench.Mark{compacts("n1", 0, 50), compacts("n2", 25, 75), compacts("n3", 40, 50)}
	for name, test := range map[string]struct {
		marks    []bench.Mark
		replicas int
		want     shares
	}{
		"only a flush":       {[]bench.Mark{{Node: "n1", Kind: "flush", Duration: 50}}, 3, shares{1, 0, 0}},
		"in turns":           {[]bench.Mark{compacts("n1", 0, 25), compacts("n2", 25, 50)}, 3, shares{0.5, 0.5, 0}},
		"two on one replica": {[]bench.Mark{compacts("n1", 0, 50), compacts("n1", 25, 75)}, 3, shares{0.25, 0.75, 0}},
		"instantaneous":      {[]bench.Mark{compacts("n1", 10, 10)}, 3, shares{1, 0, 0}},
		"staggered of three": {staggered, 3, shares{0.25, 0.5, 0.25}},
		"staggered of five":  {staggered, 5, shares{0.25, 0.65, 0.1}},
		"staggered of seven": {staggered, 7, shares{0.25, 0.75, 0}},
	} {
		if got := compactionShares(test.marks, test.replicas, 100); got != test.want {
			t.Errorf("%s: got %v, wanted %v", name, got, test.want)
		}
	}
}

func TestBacklogIsThatOfTheWorstReplica(t *testing.T) {
	got := backlogOf(route.GroupStatus{Members: []route.MemberStatus{
		{Debt: 5, Applied: 100}, {Debt: 30, Applied: 60, Compacting: true}, {Role: route.RoleDown},
	}})
	if want := (backlog{debt: 30, totalDebt: 35, lag: 40, compacting: true}); got != want {
		t.Errorf("got %+v, wanted %+v", got, want)
	}
}

func TestWrongValuesFail(t *testing.T) {
	if wrongValues(bench.Result{WrongValues: 1}) == nil || wrongValues(bench.Result{Errors: 1}) != nil {
		t.Error("a wrong value must end a scenario, and a failed operation must not")
	}
}
