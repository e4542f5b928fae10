package lsm

import (
	"encoding/binary"
	"errors"

	"github.com/cockroachdb/pebble/v2"

	"github.com/acazoo/acazoo/internal/keys"
)

// Position names the last log entry applied. An empty store has the zero Position.
type Position struct {
	Epoch   uint64
	Counter uint64
}

const positionSize = 16

func (p Position) append(dst []byte) []byte {
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(dst, p.Epoch), p.Counter)
}

// flushedPosition returns the position that db holds in its files.
func flushedPosition(db *pebble.DB) (_ Position, err error) {
	iter, err := db.NewIter(&pebble.IterOptions{OnlyReadGuaranteedDurable: true})
	if err != nil {
		return Position{}, err
	}
	defer closeInto(&err, iter)
	return positionIn(iter)
}

func positionIn(iter *pebble.Iterator) (Position, error) {
	value, err := lookUp(iter, keys.Position())
	if value == nil {
		return Position{}, err
	}
	if len(value) != positionSize {
		return Position{}, errors.New("malformed position")
	}
	return Position{Epoch: binary.BigEndian.Uint64(value), Counter: binary.BigEndian.Uint64(value[8:])}, nil
}
