package main

import (
	"context"
	"errors"
	"slices"

	"github.com/acazoo/acazoo/bench"
)

// valueStore is a connection to a store that has one value for each key. It is
// safe for concurrent use.
type valueStore interface {
	get(ctx context.Context, key string) ([]byte, error)
	put(ctx context.Context, key string, value []byte, isNew bool) error
	Close() error
}

// packedDriver keeps each record as one value: every field's name and value,
// each after a byte of length.
type packedDriver struct {
	dial func(context.Context) (valueStore, error)
	// shared, if set, serves all sessions.
	shared valueStore
}

// packed makes the connector of a store that dial reaches.
func packed(share bool, dial func(ctx context.Context, member int) (valueStore, error)) connector {
	return func(ctx context.Context, member int, _ bench.Workload) (_ bench.Driver, err error) {
		d := &packedDriver{dial: func(ctx context.Context) (valueStore, error) { return dial(ctx, member) }}
		if share {
			d.shared, err = d.dial(ctx)
		}
		return d, err
	}
}

func (d *packedDriver) Session(ctx context.Context) (bench.Session, error) {
	if d.shared != nil {
		return &packedSession{store: d.shared}, nil
	}
	store, err := d.dial(ctx)
	return &packedSession{store: store, owned: true}, err
}

func (d *packedDriver) Close() error {
	if d.shared == nil {
		return nil
	}
	return d.shared.Close()
}

type packedSession struct {
	store valueStore
	owned bool
	value []byte // reused
}

func (s *packedSession) Read(ctx context.Context, key []byte, _ [][]byte, visit bench.Visitor) error {
	rest, err := s.store.get(ctx, string(key))
	for len(rest) > 0 {
		var field bench.Field
		field.Name, rest = cutShort(rest)
		field.Value, rest = cutShort(rest)
		visit(key, field)
	}
	return err
}

// cutShort returns less than was packed if b is damaged, which the reader's check then finds.
func cutShort(b []byte) (field, rest []byte) {
	if len(b) == 0 {
		return nil, nil
	}
	end := min(1+int(b[0]), len(b))
	return slices.Clip(b[1:end]), b[end:]
}

func (s *packedSession) pack(fields []bench.Field) []byte {
	s.value = s.value[:0]
	for _, f := range fields {
		s.value = append(append(s.value, byte(len(f.Name))), f.Name...)
		s.value = append(append(s.value, byte(len(f.Value))), f.Value...)
	}
	return s.value
}

func (s *packedSession) Update(ctx context.Context, key []byte, fields []bench.Field) error {
	return s.store.put(ctx, string(key), s.pack(fields), false)
}

func (s *packedSession) Insert(ctx context.Context, key []byte, fields []bench.Field) error {
	return s.store.put(ctx, string(key), s.pack(fields), true)
}

func (*packedSession) Scan(context.Context, []byte, int, [][]byte, bench.Visitor) error {
	return errors.ErrUnsupported
}

func (s *packedSession) Close() error {
	if !s.owned {
		return nil
	}
	return s.store.Close()
}
