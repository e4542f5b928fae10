package wal

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/acazoo/acazoo/zab/internal/core"
)

// recordOffset is where the nth entry of a test segment starts, counting from 0.
func recordOffset(n int) int { return segmentHeaderBytes + n*testRecordBytes }

func TestDamageToAnySealedByteIsReported(t *testing.T) {
	fs := vfs.NewMem()
	must(t, openWith(t, fs, run(1, 1, 10)).Close())
	for number, end := range map[uint64]int{
		1: recordOffset(4) + recordHeaderBytes,
		2: recordOffset(4) + recordHeaderBytes,
		3: recordOffset(2),
	} {
		data := segmentData(t, fs, number)
		for i := range end {
			if i >= len(magic) && i < preambleBytes {
				continue // This makes another version, not damage.
			}
			start := 0
			if i >= segmentHeaderBytes {
				start = recordOffset((i - segmentHeaderBytes) / testRecordBytes)
			}
			data[i] ^= 0x10
			_, err := Open(testOptions(fs))
			wantCorrupt(t, err, number, start)
			data[i] ^= 0x10
		}
	}
	wantLog(t, open(t, testOptions(fs)), model{entries: run(1, 1, 10)})
}

func TestDamageToTheLastSyncedBatch(t *testing.T) {
	for _, c := range []struct {
		name    string
		then    func(*Log, vfs.FS) error
		corrupt bool
	}{
		{"with nothing after it", func(*Log, vfs.FS) error { return nil }, false},
		{"sealed", func(l *Log, _ vfs.FS) error { return l.Seal() }, true},
		{"sealed after a restart", func(_ *Log, fs vfs.FS) error { return open(t, testOptions(fs)).Seal() }, true},
		{"followed by an unsynced entry", func(l *Log, _ vfs.FS) error {
			return errors.Join(l.Append(run(1, 4, 4)), l.Flush())
		}, true},
	} {
		t.Run(c.name, func(t *testing.T) {
			fs := vfs.NewMem()
			must(t, c.then(openWith(t, fs, run(1, 1, 3)), fs))
			clear(segmentData(t, fs, 1)[recordOffset(1):recordOffset(2)])
			if c.corrupt {
				_, err := Open(testOptions(fs))
				wantCorrupt(t, err, 1, recordOffset(1))
			} else {
				wantLog(t, open(t, testOptions(fs)), model{entries: run(1, 1, 1)})
			}
		})
	}
}

func TestDamageFarFromTheSeal(t *testing.T) {
	fs := vfs.NewMem()
	opts := Options{FS: fs, Dir: testDir}
	l := open(t, opts)
	must(t, l.Append(run(1, 1, 3000)))
	must(t, l.Close())
	segmentData(t, fs, 1)[recordOffset(1)]++
	_, err := Open(opts)
	wantCorrupt(t, err, 1, recordOffset(1))
}

func TestReadReportsDamage(t *testing.T) {
	fs := vfs.NewMem()
	l := openWith(t, fs, run(1, 1, 10))
	segmentData(t, fs, 2)[recordOffset(2)-1]++
	_, err := l.Read(1, 10, 1<<20)
	wantCorrupt(t, err, 2, recordOffset(1))
	wantEveryCallToFail(t, l, ErrCorrupt)
}

func TestLostSegmentIsReported(t *testing.T) {
	other := vfs.NewMem()
	openWith(t, other, run(1, 1, 14))
	for name, lose := range map[string]func(fs vfs.FS, number uint64){
		"removed": func(fs vfs.FS, number uint64) { must(t, fs.Remove(testPath(number))) },
		"emptied": func(fs vfs.FS, number uint64) { replaceSegment(t, fs, number, nil) },
		"swapped": func(fs vfs.FS, number uint64) { replaceSegment(t, fs, number, segmentData(t, other, number)) },
	} {
		for number := uint64(2); number <= 4; number++ {
			t.Run(fmt.Sprint(name, number), func(t *testing.T) {
				fs := vfs.NewMem()
				_, err := openWith(t, fs, run(1, 1, 14)).Trim(4, 0)
				must(t, err)
				lose(fs, number)
				_, err = Open(testOptions(fs))
				if name == "swapped" {
					number = max(number, 3) // A mismatch shows at the far end of a link.
				}
				wantCorrupt(t, err, number, 0)
			})
		}
	}
}

func TestLeftoversOfATrimAreRemoved(t *testing.T) {
	for _, leftovers := range [][]uint64{{1}, {2}, {3}, {1, 3}, {1, 2, 3}} {
		fs := vfs.NewCrashableMem()
		l := openWith(t, fs, run(1, 1, 14))
		before := powerLoss(fs)
		_, err := l.Trim(12, 0)
		must(t, err)
		for _, number := range leftovers {
			replaceSegment(t, fs, number, segmentData(t, before, number))
		}
		wantLog(t, open(t, testOptions(fs)), model{base: zxid(1, 12), entries: run(1, 13, 14)})
		wantSegments(t, fs, 4)
	}
}

func TestUnknownVersionIsRefused(t *testing.T) {
	fs := vfs.NewMem()
	must(t, open(t, testOptions(fs)).Close())
	segmentData(t, fs, 1)[len(magic)] = 2
	_, err := Open(testOptions(fs))
	if err == nil || errors.Is(err, ErrCorrupt) || !strings.Contains(err.Error(), "format version 2") {
		t.Fatalf("Open() = %v, want a refusal of the version", err)
	}
}

func TestIntactRecordThatMakesNoSenseIsRefused(t *testing.T) {
	for message, r := range map[string]record{
		"unknown kind 99":       {kind: 99},
		"entry out of sequence": zxidRecord(kindEntry, zxid(1, 4)),
		"not in the log":        zxidRecord(kindTruncate, zxid(2, 1)),
		"still in use":          trimRecord(2),
	} {
		fs := vfs.NewMem()
		l := openWith(t, fs, run(1, 1, 2))
		l.writer.put(r)
		must(t, l.Close())
		if _, err := Open(testOptions(fs)); err == nil || !strings.Contains(err.Error(), message) {
			t.Errorf("Open() = %v, want %q", err, message)
		}
	}
}

func TestFault17TornRecordsStayDead(t *testing.T) {
	// Entries this large bring no zeros along that would hide the torn ones.
	entries := run(1, 1, 2)
	for i := range entries {
		entries[i].Data = make([]byte, smallWriteBytes)
	}
	fs := vfs.NewCrashableMem()
	l := open(t, Options{FS: fs, Dir: testDir})
	must(t, errors.Join(l.Append(entries), l.Flush()))
	segmentData(t, fs, 1)[segmentHeaderBytes]++

	// Entry 1 goes in again, and ends exactly where the intact entry 2 began.
	l = open(t, Options{FS: fs, Dir: testDir})
	must(t, errors.Join(l.Append(entries[:1]), l.Sync()))
	wantLog(t, open(t, testOptions(powerLoss(fs))), model{entries: entries[:1]})
}

func TestDataThatLooksLikeARecordIsNotOne(t *testing.T) {
	const at = segmentHeaderBytes + recordHeaderBytes // where the first entry's data lies
	for name, forge := range map[string]func(salt uint64) []byte{
		"from another segment": func(salt uint64) []byte { return record{kind: kindSeal}.appendTo(nil, salt+1, at, at) },
		"from another offset":  func(salt uint64) []byte { return record{kind: kindSeal}.appendTo(nil, salt, at+1, at) },
	} {
		t.Run(name, func(t *testing.T) {
			fs := vfs.NewMem()
			l := open(t, testOptions(fs))
			must(t, l.Append([]core.Entry{{Zxid: zxid(1, 1), Data: forge(l.writer.salt)}}))
			must(t, l.Flush())
			clear(segmentData(t, fs, 1)[segmentHeaderBytes:at])
			wantLog(t, open(t, testOptions(fs)), model{})
		})
	}
}

// Each call is cut short at each of its file operations in turn. The log must
// come back as it was before or after, and go on working through a power loss.
func TestCrashAtEveryStepOfACall(t *testing.T) {
	before := model{entries: run(1, 1, 12)}
	epochs := core.Epochs{Accepted: 2, Current: 2}
	for _, c := range []struct {
		name  string
		call  func(*Log) error
		after model
	}{
		{"roll", func(l *Log) error { return errors.Join(l.Append(run(1, 13, 13)), l.Sync()) }, model{entries: run(1, 1, 13)}},
		{"epochs", func(l *Log) error { return l.SaveEpochs(epochs) }, model{epochs: epochs, entries: before.entries}},
		{"reset", func(l *Log) error { return l.Reset(zxid(2, 6)) }, model{base: zxid(2, 6)}},
		{"trim", func(l *Log) error { _, err := l.Trim(8, 0); return err }, before.withoutFirst(8)},
	} {
		t.Run(c.name, func(t *testing.T) {
			for step, finished := 1, false; !finished; step++ {
				fs, fuse := vfs.NewCrashableMem(), 0
				l := openWith(t, hooked(fs, func(errorfs.Op) error {
					if fuse--; fuse == 0 {
						return errorfs.ErrInjected
					}
					return nil
				}), before.entries)
				fuse = step
				finished = c.call(l) == nil

				partial := vfs.CrashCloneCfg{UnsyncedDataPercent: 50, RNG: rand.New(rand.NewPCG(uint64(step), 0))}
				for _, disk := range []*vfs.MemFS{powerLoss(fs), fs.CrashClone(partial), fs} {
					l, want := open(t, testOptions(disk)), c.after
					if !finished && holds(t, l, before) {
						want = before
					}
					wantLog(t, l, want)
					next := run(3, want.last().Counter+1, want.last().Counter+1)
					must(t, errors.Join(l.Append(next), l.Sync()))
					wantLog(t, open(t, testOptions(powerLoss(disk))), want.with(next[0]))
				}
			}
		})
	}
}

func TestReusedFileBringsNoOldRecordBack(t *testing.T) {
	fs := vfs.NewCrashableMem()
	l := openWith(t, fs, run(1, 1, 8))
	_, err := l.Trim(4, 0)
	must(t, err)
	must(t, l.Append(run(1, 9, 12)))
	must(t, l.Sync())
	if stale := run(1, 4, 4)[0].Data; !bytes.Contains(segmentData(t, fs, 4), stale) {
		t.Fatal("the trimmed file was not used again")
	}
	wantLog(t, open(t, testOptions(powerLoss(fs))), model{base: zxid(1, 4), entries: run(1, 5, 12)})

	// Its own records still show that the link to it has been lost.
	damaged := powerLoss(fs)
	before := segmentData(t, damaged, 3)
	clear(before[segmentHeaderBytes:])
	_, err = Open(testOptions(damaged))
	wantCorrupt(t, err, 3, segmentHeaderBytes)
}

func TestFailedReadInRecoveryIsNeverTakenForDamage(t *testing.T) {
	fs := vfs.NewCrashableMem()
	l := openWith(t, fs, run(1, 1, 10))
	_, err := l.Trim(4, 0)
	must(t, err)
	// A roll that ends before its link, into a file that has held a segment.
	must(t, l.dir.createSegment(l.contents.newest().number+1, l.contents.nextHeader()))
	for failing := 1; ; failing++ {
		left := failing
		_, err := Open(testOptions(hooked(powerLoss(fs), func(errorfs.Op) error {
			if left--; left == 0 {
				return errorfs.ErrInjected
			}
			return nil
		})))
		if left > 0 {
			must(t, err)
			return
		}
		if errors.Is(err, ErrCorrupt) {
			t.Fatalf("with operation %d failing: %v", failing, err)
		}
	}
}
