package lab

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/acazoo/acazoo/internal/dev"
	"github.com/acazoo/acazoo/internal/pause"
)

const (
	// Patience bounds every wait for something that must happen.
	Patience     = time.Minute
	pollInterval = 20 * time.Millisecond
)

// AwaitManifest returns the nodes of the `acazoo dev` in dir, once it is ready.
func AwaitManifest(ctx context.Context, dir string) ([]dev.ManifestNode, error) {
	var content []byte
	var readErr error
	waitErr := Await(ctx, "the cluster to form", func() bool {
		content, readErr = os.ReadFile(filepath.Join(dir, "cluster.json"))
		return !errors.Is(readErr, fs.ErrNotExist)
	})
	if err := cmp.Or(waitErr, readErr); err != nil {
		return nil, err
	}
	var manifest dev.Manifest
	err := json.Unmarshal(content, &manifest)
	return manifest.Nodes, err
}

// Await polls until something holds.
func Await(ctx context.Context, what string, holds func() bool) error {
	for deadline := time.Now().Add(Patience); !holds(); {
		if time.Now().After(deadline) {
			return fmt.Errorf("gave up waiting for %s", what)
		}
		if pause.For(ctx, pollInterval) != nil {
			return context.Cause(ctx)
		}
	}
	return nil
}
