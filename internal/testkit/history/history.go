// Package history records calls on cells, and checks that they are linearizable.
package history

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/anishathalye/porcupine"
)

// Kind is what a call does to a cell. A cell holds a number, and zero if absent.
type Kind int

// The kinds.
const (
	Read Kind = iota
	// Put stores Value.
	Put
	// PutAt stores Value with that as its timestamp, so the highest stays.
	PutAt
	// Swap stores Value if the cell holds Expected.
	Swap
	// Add adds Value.
	Add
)

// Call is one request.
type Call struct {
	Key             string
	Kind            Kind
	Value, Expected int64
}

// Result is the answer to one.
type Result struct {
	// Value is what a Read found, or if Known is set, the sum after an Add.
	Value    int64
	Known    bool
	Rejected bool
}

// ErrNotApplied marks the failure of a call that the store says had no effect.
var ErrNotApplied = errors.New("not applied")

// History is safe for concurrent use. The zero History is empty.
type History struct {
	clock atomic.Int64

	mu    sync.Mutex
	byKey map[string][]porcupine.Operation
	// Answered, Refused and InDoubt count the calls. They are for after the last.
	Answered, Refused, InDoubt int
}

// Record makes a call. After any error but ErrNotApplied it may take effect at
// any later time, or never.
func (h *History) Record(call Call, perform func() (Result, error)) (Result, error) {
	op := porcupine.Operation{Input: call, Call: h.clock.Add(1)}
	result, err := perform()
	op.Output, op.Return = result, h.clock.Add(1)

	h.mu.Lock()
	defer h.mu.Unlock()
	switch {
	case err == nil:
		h.Answered++
	case call.Kind == Read || errors.Is(err, ErrNotApplied):
		h.Refused++
		return result, err
	default:
		h.InDoubt++
		op.Output, op.Return = nil, math.MaxInt64
	}
	if h.byKey == nil {
		h.byKey = map[string][]porcupine.Operation{}
	}
	h.byKey[call.Key] = append(h.byKey[call.Key], op)
	return result, err
}

// Check returns an error unless Porcupine accepts the calls on every cell in time.
// With a patience of zero it takes as long as it needs.
func (h *History) Check(patience time.Duration) error {
	model := porcupine.Model{Init: func() any { return int64(0) }, Step: step}
	for _, key := range slices.Sorted(maps.Keys(h.byKey)) {
		if verdict := porcupine.CheckOperationsTimeout(model, h.byKey[key], patience); verdict != porcupine.Ok {
			return fmt.Errorf("the verdict on %s is %s: %+v", key, verdict, h.byKey[key])
		}
	}
	return nil
}

func step(state, input, output any) (bool, any) {
	value, call := state.(int64), input.(Call)
	result, answered := output.(Result)
	switch call.Kind {
	case Read:
		return result.Value == value, value
	case Put:
		return true, call.Value
	case PutAt:
		return true, max(value, call.Value)
	case Add:
		return !result.Known || result.Value == value+call.Value, value + call.Value
	}
	if value != call.Expected {
		return !answered || result.Rejected, value
	}
	return !result.Rejected, call.Value
}
