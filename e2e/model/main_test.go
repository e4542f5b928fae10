// Package model sends random sequences of Thrift calls to a cluster, and
// compares every answer with that of a naive model of Cassandra's behaviour.
//
// The seed is fixed. For a longer search, with a random one:
//
//	go test ./e2e/model -rapid.seed=0 -rapid.checks=200
package model

import (
	"flag"
	"log"
	"testing"

	"pgregory.net/rapid"

	"github.com/acazoo/acazoo/ring"
)

func TestMain(m *testing.M) {
	defaults := map[string]string{"rapid.seed": "1", "rapid.checks": "5", "rapid.steps": "80", "rapid.nofailfile": "true"}
	for name, value := range defaults {
		if err := flag.Set(name, value); err != nil {
			log.Fatal(err)
		}
	}
	m.Run()
}

func TestClusterAgreesWithModel(t *testing.T) {
	for _, partitioner := range []ring.Partitioner{ring.Murmur3, ring.Ordered} {
		t.Run(partitioner.String(), func(t *testing.T) {
			c := startCluster(t, partitioner)
			// A table on its own gets dense rows, where writes collide.
			for _, s := range schemas {
				t.Run(s.name, rapid.MakeCheck(func(t *rapid.T) { runSequence(t, c, s) }))
			}
			t.Run("together", rapid.MakeCheck(func(t *rapid.T) { runSequence(t, c, schemas...) }))
		})
	}
}
