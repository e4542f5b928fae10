package layout

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// Format is the version of the documents below.
const Format = 1

// Documents is a Cluster as it is stored and sent. The schema is apart, because
// it is large and the rest changes with every election.
type Documents struct {
	State  json.RawMessage `json:"state"`
	Schema json.RawMessage `json:"schema"`
}

var (
	// ErrUnreadable matches every failure to decode.
	ErrUnreadable = errors.New("cannot read the cluster's state")
	// ErrOtherSchema means that a state came without the schema that belongs to it.
	ErrOtherSchema = fmt.Errorf("%w: the schema is not the version that it names", ErrUnreadable)
)

type stateDocument struct {
	Format int `json:"format"`
	*Cluster
	SchemaVersion uint64 `json:"schema_version"`
	Ranges        []Arc  `json:"ranges"`
}

type schemaDocument struct {
	Format int           `json:"format"`
	Schema *table.Schema `json:"schema"`
}

// Arc is a ring.Arc with its tokens as Cassandra prints them.
type Arc struct {
	Start string `json:"start"`
	End   string `json:"end"`
	Group string `json:"group"`
}

// FormatRing returns the stored form of a ring.
func FormatRing(p ring.Partitioner, r ring.Ring) []Arc {
	arcs := []Arc{}
	for _, arc := range r.Arcs() {
		arcs = append(arcs, Arc{p.FormatToken(arc.Start), p.FormatToken(arc.End), arc.Owner})
	}
	return arcs
}

// ParseRing is the inverse of FormatRing.
func ParseRing(p ring.Partitioner, stored []Arc) (ring.Ring, error) {
	var arcs []ring.Arc
	for _, arc := range stored {
		start, startErr := p.ParseToken(arc.Start)
		end, endErr := p.ParseToken(arc.End)
		if err := cmp.Or(startErr, endErr); err != nil {
			return ring.Ring{}, err
		}
		arcs = append(arcs, ring.Arc{Range: ring.Range{Start: start, End: end}, Owner: arc.Group})
	}
	return ring.New(arcs)
}

// Encode returns the cluster's documents, the schema only if it is wanted.
func (c *Cluster) Encode(withSchema bool) (d Documents, err error) {
	d.State, err = json.Marshal(stateDocument{Format, c, c.Schema.Version, FormatRing(c.Partitioner, c.Ring)})
	if err == nil && withSchema {
		d.Schema, err = json.Marshal(schemaDocument{Format, c.Schema})
	}
	return d, err
}

// Decode returns the cluster that the documents describe. If they lack the
// schema, it is taken from known, which may be nil.
func (d Documents) Decode(known *Cluster) (*Cluster, error) {
	state, schema := stateDocument{Cluster: &Cluster{}}, schemaDocument{}
	err := decode(d.State, &state)
	if len(d.Schema) > 0 {
		err = cmp.Or(err, decode(d.Schema, &schema))
	} else if known != nil && known.ID == state.ID {
		schema.Schema = known.Schema
	}
	c := state.Cluster
	if err == nil {
		c.Ring, err = ParseRing(c.Partitioner, state.Ranges)
	}
	if err = cmp.Or(err, c.checkReferences()); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnreadable, err)
	}
	if c.Schema = schema.Schema; c.Schema == nil || c.Schema.Version != state.SchemaVersion {
		return nil, ErrOtherSchema
	}
	return c, nil
}

func decode(document []byte, into any) error {
	var header struct{ Format int }
	if err := json.Unmarshal(document, &header); err != nil {
		return err
	}
	if header.Format != Format {
		return fmt.Errorf("it has format version %d, and this program reads only version %d", header.Format, Format)
	}
	return json.Unmarshal(document, into)
}

// checkReferences lets the rest of the program follow names without checking them.
func (c *Cluster) checkReferences() error {
	for _, g := range c.Groups {
		if CheckName(g.Name) != nil || len(g.Members) == 0 || slices.ContainsFunc(g.Hosts(), func(m string) bool { return c.Node(m) == nil }) {
			return fmt.Errorf("group %q is malformed", g.Name)
		}
	}
	if slices.ContainsFunc(c.Retired, func(name string) bool { return CheckName(name) != nil || c.Group(name) != nil }) {
		return errors.New("the list of retired groups is malformed")
	}
	for _, t := range c.Plan {
		if err := c.checkTransfer(t); err != nil {
			return fmt.Errorf("a planned move: %s", err.Error())
		}
	}
	if m := c.Move; m != nil && (c.checkTransfer(m.Transfer) != nil || !m.Cancelled && len(c.Plan) == 0) || c.Moving() && c.MoveRate < minMoveRate {
		return errors.New("the move is malformed")
	}
	for _, arc := range c.Ring.Arcs() {
		if c.Group(arc.Owner) == nil {
			return fmt.Errorf("a range belongs to the unknown group %q", arc.Owner)
		}
	}
	return nil
}
