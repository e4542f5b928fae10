package table

// The checks in this file run on every request. They allocate only to refuse,
// to order long names and numbers, or to parse a type in a dynamic composite.

// CheckKey refuses a row key that is empty, too long, or invalid for KeyType.
func (d *Def) CheckKey(key []byte) error { return checkName("row key", d.KeyType, key) }

// CheckMutation refuses a mutation whose parts do not fit the table. It does
// not look at m.Table.
func (d *Def) CheckMutation(m *Mutation) error {
	if err := d.CheckKey(m.Key); err != nil {
		return err
	}
	if err := d.checkKind(m); err != nil {
		return err
	}
	for i := range m.Adds {
		if err := d.checkColumn(m.Adds[i].Super, m.Adds[i].Name); err != nil {
			return err
		}
	}
	for i := range m.If {
		if err := d.checkCondition(&m.If[i]); err != nil {
			return err
		}
	}
	for i := range m.Puts {
		if err := d.checkPut(&m.Puts[i]); err != nil {
			return err
		}
	}
	for i := range m.Deletes {
		if err := d.checkDelete(&m.Deletes[i]); err != nil {
			return err
		}
	}
	return nil
}

// CheckSlice refuses a slice that contradicts itself or does not fit the table.
func (d *Def) CheckSlice(s *Slice) error {
	level, err := d.levelUnder(s.Super)
	switch {
	case err != nil:
		return err
	case s.Limit < 0:
		return Invalidf("the limit %d is negative", s.Limit)
	case s.Names != nil && len(s.Ranges) > 0:
		return Invalidf("a slice takes names or ranges, not both")
	}
	for _, name := range s.Names {
		if err := level.checkName(name); err != nil {
			return err
		}
	}
	for _, r := range s.Ranges {
		if err := level.checkRange(r); err != nil {
			return err
		}
	}
	return nil
}

// checkKind keeps counters and ordinary columns apart.
func (d *Def) checkKind(m *Mutation) error {
	if !d.ValueType.IsCounter() {
		if len(m.Adds) > 0 {
			return Invalidf("table %s does not hold counters", d.Name)
		}
		return nil
	}
	if len(m.Puts) > 0 || len(m.If) > 0 {
		return Invalidf("table %s holds counters, which can only be added to and deleted", d.Name)
	}
	for i := range m.Deletes {
		if m.Deletes[i].Timestamp.given {
			return Invalidf("deleting from counter table %s takes no timestamp", d.Name)
		}
	}
	return nil
}

// checkColumn checks the path to one column that holds a value.
func (d *Def) checkColumn(super, name []byte) error {
	if d.Super && len(super) == 0 {
		return Invalidf("a write to super table %s must name a super column", d.Name)
	}
	level, err := d.levelUnder(super)
	if err != nil {
		return err
	}
	return level.checkName(name)
}

func (d *Def) checkCondition(c *Condition) error {
	switch {
	case c.Version != 0 && c.Value != nil:
		return Invalidf("a condition takes a version or a value, not both")
	case len(c.Super) == 0 && len(c.Name) == 0 && c.Version == 0 && c.Value == nil:
		return nil
	}
	return d.checkColumn(c.Super, c.Name)
}

func (d *Def) checkPut(p *Put) error {
	if err := d.checkColumn(p.Super, p.Name); err != nil {
		return err
	}
	if p.TTL != NoExpiry && (p.TTL < 0 || p.TTL > maxTTLSeconds) {
		return Invalidf("column %s: TTL %d is outside 0 to %d seconds",
			quote(d.columnNameType(), p.Name), p.TTL, maxTTLSeconds)
	}
	if err := d.ValueTypeOf(p.Name).Validate(p.Value); err != nil {
		return Invalidf("column %s: %w", quote(d.columnNameType(), p.Name), err)
	}
	if len(p.Value) > maxNameBytes && d.IndexOn(p.Name) != nil {
		return Invalidf("column %s is indexed, so its value may have %d bytes, not %d", quote(d.Comparator, p.Name), maxNameBytes, len(p.Value))
	}
	return nil
}

func (d *Def) checkDelete(del *Delete) error {
	level, err := d.levelUnder(del.Super)
	switch {
	case err != nil:
		return err
	case len(del.Name) == 0:
		return level.checkRange(del.Range)
	case len(del.Range.Low) > 0 || len(del.Range.High) > 0:
		return Invalidf("a delete takes a name or a range, not both")
	default:
		return level.checkName(del.Name)
	}
}

// level is the columns or the super columns that a request selects among.
type level struct {
	what       string
	comparator *Type
}

// levelUnder checks a request's super column, which may be absent, and returns
// the level that its names and ranges refer to.
func (d *Def) levelUnder(super []byte) (level, error) {
	supers := level{"super column name", &d.Comparator}
	switch {
	case !d.Super && len(super) > 0:
		return level{}, Invalidf("standard table %s has no super column %s", d.Name, quote(Type{}, super))
	case !d.Super:
		return level{"column name", &d.Comparator}, nil
	case len(super) == 0:
		return supers, nil
	default:
		return level{"column name", &d.Subcomparator}, supers.checkName(super)
	}
}

func (l level) checkName(name []byte) error { return checkName(l.what, *l.comparator, name) }

func (l level) checkRange(r Range) error {
	for _, bound := range [...][]byte{r.Low, r.High} {
		if len(bound) == 0 {
			continue
		}
		if err := checkName("range bound", *l.comparator, bound); err != nil {
			return err
		}
	}
	if len(r.Low) > 0 && len(r.High) > 0 && l.comparator.Compare(r.Low, r.High) > 0 {
		return Invalidf("the range's low end %s sorts after its high end %s",
			quote(*l.comparator, r.Low), quote(*l.comparator, r.High))
	}
	return nil
}

// checkName checks a row key or a name, which a refusal calls what.
func checkName(what string, t Type, name []byte) error {
	switch {
	case len(name) == 0:
		return Invalidf("the %s is empty", what)
	case len(name) > maxNameBytes:
		return Invalidf("%s %s has %d bytes, over the limit of %d", what, quote(Type{}, name), len(name), maxNameBytes)
	}
	return t.validateAs(what, name)
}
