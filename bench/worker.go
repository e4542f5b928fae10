package bench

import (
	"context"
	"math/rand/v2"

	"github.com/acazoo/acazoo/bench/internal/draw"
	"github.com/acazoo/acazoo/bench/internal/value"
)

// worker is one simulated client. Its operations allocate nothing.
type worker struct {
	workload *Workload
	session  Session
	records  *records

	random                     *rand.Rand
	drawRecord, drawScanLength draw.Func

	key     []byte
	names   [][]byte
	fields  []Field
	checker *checker
	visit   Visitor // the checker's, bound once
}

func newWorker(w *Workload, session Session, records *records, random *rand.Rand) *worker {
	names := w.fieldNames()
	fields := make([]Field, len(names))
	for i, name := range names {
		fields[i] = Field{name, make([]byte, w.fieldBytes)}
	}
	checker := newChecker(names, w.fieldBytes)
	return &worker{
		workload: w, session: session, records: records,
		random: random, drawRecord: w.recordDrawer(random), drawScanLength: w.scanLengthDrawer(random),
		names: names, fields: fields, checker: checker, visit: checker.visit,
	}
}

// step draws an operation and performs it.
func (w *worker) step(ctx context.Context) (op operation, err error) {
	if op = w.workload.drawOperation(w.random); op == opInsert {
		return op, w.insert(ctx)
	}
	w.key = w.workload.appendKey(w.key[:0], w.drawRecord(w.records.present.Load()))
	switch op {
	case opRead:
		err = w.read(ctx)
	case opUpdate:
		err = w.update(ctx)
	case opScan:
		err = w.scan(ctx)
	case opReadModifyWrite:
		if err = w.read(ctx); err == nil {
			err = w.update(ctx)
		}
	}
	return op, err
}

func (w *worker) read(ctx context.Context) error {
	names := w.namesToRead()
	w.checker.expect(w.key, 1, names)
	if err := w.session.Read(ctx, w.key, names, w.visit); err != nil {
		return err
	}
	return w.checker.verdict()
}

func (w *worker) scan(ctx context.Context) error {
	least, most := w.workload.minScanLength, w.workload.maxScanLength
	count, names := least+int(w.drawScanLength(int64(most-least+1))), w.namesToRead()
	w.checker.expect(w.key, count, names)
	if err := w.session.Scan(ctx, w.key, count, names, w.visit); err != nil {
		return err
	}
	return w.checker.verdict()
}

func (w *worker) namesToRead() [][]byte {
	if w.workload.readAllFields {
		return nil
	}
	return w.names[w.random.IntN(len(w.names)):][:1]
}

func (w *worker) update(ctx context.Context) error {
	fields := w.fields
	if !w.workload.writeAllFields {
		fields = fields[w.random.IntN(len(fields)):][:1]
	}
	return w.session.Update(ctx, w.key, w.fill(fields))
}

func (w *worker) insert(ctx context.Context) error {
	record := w.records.claim()
	w.key = w.workload.appendKey(w.key[:0], record)
	err := w.session.Insert(ctx, w.key, w.fill(w.fields))
	w.records.settle(record, err == nil)
	return err
}

func (w *worker) fill(fields []Field) []Field {
	for _, field := range fields {
		value.Fill(field.Value, w.key, field.Name, w.random)
	}
	return fields
}
