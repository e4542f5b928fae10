package table

// Operator compares a column's value with that of a Filter.
type Operator uint8

// The operators, which have Cassandra's numbers.
const (
	Equal Operator = iota
	AtLeast
	Above
	AtMost
	Below
)

// Filter selects the rows in which a column is live, and its value stands in a
// relation to Value under the column's value type.
type Filter struct {
	Name     []byte
	Operator Operator
	Value    []byte
}

// Accepts reports whether a value of type t passes the filter.
func (f *Filter) Accepts(t Type, value []byte) bool {
	switch order := t.Compare(value, f.Value); f.Operator {
	case Equal:
		return order == 0
	case AtLeast:
		return order >= 0
	case Above:
		return order > 0
	case AtMost:
		return order <= 0
	default:
		return order < 0
	}
}

// CheckFilters refuses filters that do not fit the table.
func (d *Def) CheckFilters(filters []Filter) error {
	if len(filters) > 0 && d.Super {
		return Invalidf("the rows of super table %s cannot be filtered", d.Name)
	}
	for _, f := range filters {
		if err := checkName("filter column", d.Comparator, f.Name); err != nil {
			return err
		}
		if f.Operator > Below {
			return Invalidf("there is no filter operator %d", f.Operator)
		}
		if len(f.Value) > maxNameBytes {
			return Invalidf("a filter value has %d bytes, over the limit of %d", len(f.Value), maxNameBytes)
		}
		if err := d.ValueTypeOf(f.Name).Validate(f.Value); err != nil {
			return Invalidf("filter on column %s: %w", quote(d.Comparator, f.Name), err)
		}
	}
	return nil
}
