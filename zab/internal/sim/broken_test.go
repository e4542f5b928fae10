package sim

import (
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/acazoo/acazoo/internal/testkit"
)

var breakRules = flag.Bool("break-rules", false, "show that the seeds catch a protocol with one rule broken")

// brokenRules are edits to the core, each of which the random runs must catch.
var brokenRules = []struct{ name, file, sound, broken string }{
	{"commit without a quorum", "broadcast.go", "values[len(values)-l.quorum()]", "values[len(values)-1]"},
	{"acknowledge before the disk", "follower.go", "f.ackedWritten, f.ackDue = f.log.written, true", "f.ackedWritten, f.ackDue = f.log.last().Counter, true"},
	{"read without a round", "reads.go", "confirm() // a group of one", "r.confirmed = r.started //"},
	{"serve before the history is applied", "leader.go", "l.phase == broadcasting && l.applied >= l.start", "l.phase == broadcasting"},
	{"rank without the current epoch", "election.go", "cmp.Compare(r.current, other.current), r.last", "r.last"},
	{"vote after losing the log", "abstention.go", "m.config.Rejoining && m.epochs.Current == 0", "false"},
	{"change the voters before the last change is committed", "roster.go", "if len(m.rosters) > 1 {", "if false {"},
	{"count a member without a vote", "broadcast.go", "s.stage == synchronised && l.votes(s.peer)", "s.stage == synchronised"},
}

var violation = regexp.MustCompile(`at [0-9.]+m?s: .*\s+replay: .* -seed \d+`)

func TestBrokenRulesAreCaught(t *testing.T) {
	for _, rule := range brokenRules {
		t.Run(rule.name, func(t *testing.T) {
			original, err := filepath.Abs(filepath.Join("..", "core", rule.file))
			testkit.Check(t, err)
			source, err := os.ReadFile(original)
			if err != nil || strings.Count(string(source), rule.sound) != 1 {
				t.Fatalf("%s no longer has %q just once: %v", rule.file, rule.sound, err)
			}
			if !*breakRules {
				return
			}
			edited, overlay := filepath.Join(t.TempDir(), rule.file), filepath.Join(t.TempDir(), "overlay.json")
			replacements, err := json.Marshal(map[string]any{"Replace": map[string]string{original: edited}})
			testkit.Check(t, err)
			testkit.Check(t, os.WriteFile(overlay, replacements, 0o600))
			testkit.Check(t, os.WriteFile(edited, []byte(strings.Replace(string(source), rule.sound, rule.broken, 1)), 0o600))
			output, _ := exec.Command("go", "test", "-overlay", overlay, ".", "-run", "TestSeeds", "-seeds", "20000").CombinedOutput()
			if !violation.Match(output) {
				t.Fatalf("it was not caught:\n%s", output)
			}
			t.Logf("%s", violation.Find(output))
		})
	}
}
