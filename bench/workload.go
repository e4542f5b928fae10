package bench

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"

	"github.com/acazoo/acazoo/bench/internal/draw"
)

// Workload is a table and a mix of operations on it. LoadWorkload makes one.
type Workload struct {
	Name string
	// Records is how many records Load inserts, and Run expects.
	Records         int
	Keyspace, Table string
	// Options holds threadcount, operationcount, maxexecutiontime and target.
	Options Options

	fieldCount, fieldBytes        int
	fieldPrefix                   string
	readAllFields, writeAllFields bool
	conditionalUpdates            bool
	shares                        [operationKinds]float64
	keyDistribution               string
	insertOrder                   string
	keyDigits                     int
	minScanLength, maxScanLength  int
	scanDistribution              string
}

type operation int

const (
	opRead operation = iota
	opUpdate
	opInsert
	opScan
	opReadModifyWrite
	operationKinds
)

var operationNames = [operationKinds]string{"read", "update", "insert", "scan", "read_modify_write"}

// The values of the properties that name a choice.
const (
	uniform, zipfian, latest = "uniform", "zipfian", "latest"
	hashed, ordered          = "hashed", "ordered"
)

// maxRecordBytes bounds the memory of a simulated client.
const maxRecordBytes = 8 << 20

func (w *Workload) check() error {
	switch {
	case w.fieldCount == 0:
		return errors.New("the workload does not come from LoadWorkload")
	case w.Records < 1:
		return errors.New("recordcount must be at least 1")
	case w.totalShare() == 0:
		return errors.New("the proportions of all operations are 0")
	case w.minScanLength > w.maxScanLength:
		return errors.New("minscanlength exceeds maxscanlength")
	case w.fieldBytes > maxRecordBytes/w.fieldCount:
		return fmt.Errorf("fieldcount times fieldlength exceeds %d bytes", maxRecordBytes)
	}
	return nil
}

func (w *Workload) totalShare() (total float64) {
	for _, share := range w.shares {
		total += share
	}
	return total
}

func (w *Workload) drawOperation(random *rand.Rand) operation {
	point, drawn := random.Float64()*w.totalShare(), opRead
	for op, share := range w.shares {
		if share > 0 && point >= 0 {
			point, drawn = point-share, operation(op)
		}
	}
	return drawn
}

func (w *Workload) recordDrawer(random *rand.Rand) draw.Func {
	switch {
	case w.keyDistribution == uniform:
		return draw.Uniform(random)
	case w.keyDistribution == latest:
		return draw.Latest(random)
	case w.shares[opInsert] > 0:
		return draw.Scrambled(random, 2*int64(w.Records)) // room for new records
	}
	return draw.Scrambled(random, int64(w.Records))
}

func (w *Workload) scanLengthDrawer(random *rand.Rand) draw.Func {
	if w.scanDistribution == zipfian {
		return draw.Zipfian(random)
	}
	return draw.Uniform(random)
}

func (w *Workload) appendKey(key []byte, record int64) []byte {
	if w.insertOrder == hashed {
		record = draw.Hash(record)
	}
	var room [20]byte
	digits := strconv.AppendInt(room[:0], record, 10)
	key = append(key, "user"...)
	for range w.keyDigits - len(digits) {
		key = append(key, '0')
	}
	return append(key, digits...)
}

func (w *Workload) fieldNames() [][]byte {
	names := make([][]byte, w.fieldCount)
	for i := range names {
		names[i] = fmt.Append(nil, w.fieldPrefix, i)
	}
	return names
}
