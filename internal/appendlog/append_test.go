package appendlog

import (
	"context"
	"errors"
	"testing"

	"github.com/acazoo/acazoo/internal/fault"
)

func TestAppendsBehindAStuckWriteAreBounded(t *testing.T) {
	logs := NewLogs(nil)
	logs.writers["orders"] = new([]*request) // a writer that never comes back for more
	impatient, cancel := context.WithCancel(t.Context())
	cancel()
	value := make([]byte, MaxValueBytes)
	for i := range maxWaitingBytes / MaxValueBytes {
		if err := logs.Append(impatient, "orders", "", value); !errors.Is(err, fault.ErrUnknownOutcome) {
			t.Fatalf("append %d: %v", i, err)
		}
	}
	if err := logs.Append(impatient, "orders", "", nil); !errors.Is(err, fault.ErrUnavailable) {
		t.Errorf("past the limit: %v", err)
	}
}
