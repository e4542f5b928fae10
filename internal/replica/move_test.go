package replica

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/lsm"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// pair is two groups, of which g1 is about to give the upper half of the ring to g2.
type pair struct {
	t        *testing.T
	from, to group
	cluster  layout.Cluster
	// moving and staying are keys.
	moving, staying []string
}

func startPair(t *testing.T, adjust func(*member)) *pair {
	p := &pair{t: t, from: startGroupWith(t, 3, adjust), to: startGroupWith(t, 3, func(m *member) { m.options.Log.Group = "g2"; adjust(m) })}
	upper := ring.Divide(ring.Murmur3, []string{"g1", "g2"}).Arcs()[1].Range
	for i := 0; len(p.moving) < 5 || len(p.staying) < 5; i++ {
		if key := fmt.Sprint("key", i); upper.Contains(ring.Murmur3.Token([]byte(key))) {
			p.moving = append(p.moving, key)
		} else {
			p.staying = append(p.staying, key)
		}
	}
	config := p.from.leader().config.Load()
	p.cluster = layout.Cluster{ConfigVersion: config.Version, Schema: config.Schema, Ring: config.ring}
	p.cluster.Move = &layout.Move{ID: config.Version + 1, Transfer: layout.NewTransfer(ring.Murmur3, upper, "g1", "g2")}
	p.publish()
	return p
}

func (p *pair) publish() {
	p.cluster.ConfigVersion++
	p.configure()
}

func (p *pair) configure() {
	for _, g := range []group{p.from, p.to} {
		testkit.Await(p.t, "the configuration", func() bool { return g.leader().Configure(background, &p.cluster) == nil })
	}
}

func (p *pair) deliver(ctx context.Context, step native.Step) (native.Intake, error) {
	return p.to.leader().Intake(ctx, time.Second, step)
}

// give makes one attempt, and tells about each step before it is delivered.
func (p *pair) give(before func(native.Step) error) (bool, error) {
	return p.from.leader().Give(background, p.cluster.Move.ID, 0, func(ctx context.Context, step native.Step) (native.Intake, error) {
		if err := before(step); err != nil {
			return native.Intake{}, err
		}
		return p.deliver(ctx, step)
	})
}

func (p *pair) finish() (passed bool) {
	testkit.Await(p.t, "the move", func() bool {
		var err error
		passed, err = p.give(func(native.Step) error { return nil })
		return err == nil
	})
	if passed {
		p.cluster.Ring = p.cluster.Move.After(ring.Murmur3, p.cluster.Ring)
	}
	p.cluster.Move = nil
	p.publish()
	return passed
}

func (p *pair) owners(key string) (owners []*member) {
	for _, g := range []group{p.from, p.to} {
		if _, err := g.leader().Read(background, time.Second, reading(key)); err == nil {
			owners = append(owners, g.leader())
		}
	}
	return owners
}

func (g group) expectAgreement() {
	t := g[0].t
	mark, err := g.leader().Mark(background, time.Second)
	testkit.Check(t, err)
	all := map[string]bool{}
	for _, m := range g {
		digests, err := m.Digests(background, testkit.Patience, mark)
		testkit.Check(t, err)
		all[fmt.Sprint(digests)] = true
	}
	if len(all) != 1 {
		t.Fatalf("the replicas differ: %v", all)
	}
}

// stored counts what a member has of a row, whoever owns it.
func (m *member) stored(key string) int {
	def, _ := m.config.Load().Schema.Table(users)
	count, err := m.store.Count(lsm.Query{Def: def}, []byte(key))
	testkit.Check(m.t, err)
	return count
}

func counting(key string) []table.Mutation {
	return []table.Mutation{{Table: visits, Key: []byte(key), Adds: []table.Add{{Name: []byte("c"), Delta: 1}}}}
}

var errCut = errors.New("the test has cut it short")

func TestMoveSurvivesALossOfPowerAtEveryStep(t *testing.T) {
	for _, syncInterval := range []time.Duration{0, time.Hour} {
		for fatal, reached := 0, true; reached; fatal++ {
			t.Run(fmt.Sprint(syncInterval, "/", fatal), func(t *testing.T) {
				p, steps := startPair(t, func(m *member) { m.options.Log.SyncInterval = syncInterval }), 0
				key, latest := p.moving[0], "first"
				source := p.from.leader()
				source.put(key, latest)
				source.put(p.staying[0], "stays")
				testkit.Check(t, source.sync(background))
				_, err := p.give(func(step native.Step) error {
					if steps++; steps > fatal {
						return errCut
					}
					if !step.Urgent {
						latest = fmt.Sprint(steps)
						source.put(key, latest)
						return source.sync(background)
					}
					return nil
				})
				reached = err != nil
				p.from.losePowerAndRestart()
				p.to.losePowerAndRestart()
				p.configure()
				if owners := p.owners(key); len(owners) > 1 || !reached && owners[0] != p.to.leader() {
					t.Fatalf("the row has %d owners, or is with its old one", len(owners))
				}
				p.finish()
				p.to.leader().expect(key, latest)
				p.from.leader().expect(p.staying[0], "stays")
				if len(p.owners(key)) != 1 || p.from.leader().stored(key) > 0 {
					t.Error("the old owner still has the row")
				}
				p.from.expectAgreement()
				p.to.expectAgreement()
			})
			reached = reached && !t.Failed()
		}
	}
}

func TestRepeatsBatchesAndStampsFollowTheirRange(t *testing.T) {
	p := startPair(t, func(*member) {})
	source, key := p.from.leader(), p.moving[0]
	source.skew.Store(int64(time.Hour))
	counted, rejected := source.fresh(), source.fresh()
	first := source.write(counted, counting(key))
	unmet := setting(key, "never")
	unmet[0].If = []table.Condition{{Name: []byte("c"), Value: []byte("later")}}
	source.write(rejected, unmet)
	stamp := source.put(key, "later")
	batch, part := source.fresh(), native.BatchPart{}
	part.Add(setting(p.staying[0], "batched")[0], 1)
	record, err := part.Encode()
	testkit.Check(t, err)
	testkit.Check(t, source.submitOwn(background, rowSet{}, func(_ *config, id native.RequestID) (command, error) {
		return newRecordCommand(kindRecord, id, batchKey(batch.ID), record), nil
	}))
	p.finish()

	target := p.to.leader()
	if again := target.write(counted, counting(key)); again.Stamp != first.Stamp || target.write(target.fresh(), counting(key)).Count != 2 {
		t.Errorf("a repeat of %+v gave %+v", first, again)
	}
	if !target.write(rejected, unmet).Rejected {
		t.Error("a rejected write succeeded when it was repeated")
	}
	if reply, err := target.Read(background, time.Second, reading(key)); err != nil || reply.Rows[0].Cells[0].Version != stamp || target.put(key, "last") <= stamp {
		t.Errorf("the version was %d, and it read %+v, %v", stamp, reply, err)
	}
	if moved, err := target.UnfinishedBatch(batch.ID); err != nil || len(moved.Mutations) != 1 {
		t.Errorf("the batch is %+v, %v", moved, err)
	}
}

func TestRepeatThatTheOldOwnerHadForgottenIsNotAppliedByTheNew(t *testing.T) {
	p := startPair(t, func(m *member) {
		if m.options.Log.Group == "g1" {
			m.options.RetryRecords = 8
		}
	})
	source := p.from.leader()
	once := source.fresh()
	source.write(once, counting(p.moving[0]))
	for range 20 {
		source.put(p.staying[0], "noise")
	}
	p.finish()
	if _, err := p.to.leader().Write(background, time.Second, once, counting(p.moving[0])); !errors.As(err, new(*native.ForgottenError)) {
		t.Errorf("got %v", err)
	}
}

func TestCancelledMoveRollsBackUnlessTheRangeWasCeded(t *testing.T) {
	for _, ceded := range []bool{false, true} {
		p := startPair(t, func(*member) {})
		key := p.moving[0]
		p.from.leader().put(key, "value")
		_, err := p.give(func(step native.Step) error {
			if ceded && step.Urgent || !ceded && step.Tail != [2]uint64{} {
				return errCut
			}
			return nil
		})
		if !errors.Is(err, errCut) || p.to.leader().stored(key) != 1 {
			t.Fatalf("the row has not been copied: %v", err)
		}
		p.cluster.Move = &layout.Move{ID: p.cluster.Move.ID, Transfer: p.cluster.Move.Transfer, Cancelled: true}
		p.publish()
		if passed := p.finish(); passed != ceded || p.from.leader().stored(key)+p.to.leader().stored(key) != 1 {
			t.Fatalf("ceded: %t, passed: %t", ceded, passed)
		}
		p.owners(key)[0].expect(key, "value")
	}
}

func TestIndexThatIsCreatedAfterTheCedeCoversTheMovedRows(t *testing.T) {
	p := startPair(t, func(*member) {})
	p.from.leader().put(p.moving[0], "wanted")
	_, _ = p.give(func(step native.Step) error {
		if step.Urgent {
			return errCut
		}
		return nil
	})
	def, _ := p.cluster.Schema.Table(users)
	indexed := *def
	indexed.Columns = []table.ColumnDef{{Name: []byte("c"), Index: &table.Index{Name: "by_c"}}}
	var err error
	p.cluster.Schema, err = p.cluster.Schema.Apply(table.Change{UpdateTable: &indexed})
	testkit.Check(t, err)
	p.publish()
	target, span := p.to.leader(), p.cluster.Move.Span(ring.Murmur3)
	def, _ = p.cluster.Schema.Table(users)
	testkit.Check(t, target.commitStep(background, target.config.Load(), kindRecord, indexKey(def.Columns[0].Index.ID), []byte{indexBuilt}, nil))
	p.finish()
	scan := native.Scan{Table: users, Span: span, Where: []table.Filter{{Name: []byte("c"), Value: []byte("wanted")}}}
	if reply, err := target.Scan(background, time.Second, scan); err != nil || len(reply.Rows) != 1 {
		t.Errorf("got %+v, %v", reply, err)
	}
}

func TestStepsOfAnotherSenderOrWithBadPayloadsDoNothing(t *testing.T) {
	p := startPair(t, func(*member) {})
	span := p.cluster.Move.Span(ring.Murmur3)
	var senders [2]native.Consignment
	for i := range senders {
		senders[i] = native.Consignment{Deliver: p.deliver, Terms: native.Step{Move: p.cluster.Move.ID, Schema: p.cluster.Schema.Version, Stamp: 1}}
		testkit.Check(t, senders[i].Send(background, native.Step{Kind: native.StepBegin, Start: []byte(span.Start)}))
	}
	for _, step := range []native.Step{{Kind: native.StepRows}, {Kind: native.StepBegin}} {
		if err := senders[0].Send(background, step); !errors.Is(err, native.ErrOvertaken) {
			t.Errorf("%s: %v", step.Kind, err)
		}
	}
	for _, kind := range []native.StepKind{native.StepRows, native.StepBatch, native.StepRetries, native.StepPass, "other"} {
		sender := senders[1]
		if err := sender.Send(background, native.Step{Kind: kind, Payload: []byte(strings.Repeat("x", 30))}); !errors.Is(err, table.ErrInvalid) {
			t.Errorf("%s: %v", kind, err)
		}
	}
	if _, err := p.to.leader().Read(background, time.Second, reading(p.moving[0])); !errors.Is(err, fault.ErrUnavailable) {
		t.Errorf("the receiver serves the range: %v", err)
	}
}

func TestMoveStartsAgainIfAPowerLossHasUndoneTheTailThatWasSent(t *testing.T) {
	p := startPair(t, func(m *member) { m.options.Log.SyncInterval = time.Hour })
	source, key := p.from.leader(), p.moving[0]
	testkit.Check(t, source.sync(background))
	for range 20 {
		source.put(key, "undone")
	}
	sentTail := false
	_, err := p.give(func(step native.Step) error {
		if sentTail {
			return errCut
		}
		sentTail = step.Tail != [2]uint64{}
		return nil
	})
	if !errors.Is(err, errCut) {
		t.Fatal(err)
	}
	p.from.losePowerAndRestart()
	p.configure()
	p.from.leader().put(key, "acknowledged")
	p.finish()
	p.to.leader().expect(key, "acknowledged")
}
