package backup

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/acazoo/acazoo/internal/admin"
	"github.com/acazoo/acazoo/internal/folder"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/lsm"
)

const (
	// callTime is how long a member has for one file's hash, or one page.
	callTime = time.Minute
	// maxPages is how many are asked for at once, well within a node's budget for replies.
	maxPages = 8
)

// taking is a backup under way.
type taking struct {
	*Backup
	previous *Backup
	// reusable holds the paths of the previous backup's files, by their sums.
	reusable map[string]string
	progress admin.Progress
	pages    chan struct{}

	mu                  sync.Mutex
	done, total, reused int64
}

// Take adds a backup to a folder of them, and tells how many of its bytes it shares with
// the one before. It leaves nothing behind if it fails.
func Take(ctx context.Context, router *route.Router, dir string, progress admin.Progress) (_ *Backup, reused int64, err error) {
	if err := folder.Create(dir); err != nil {
		return nil, 0, err
	}
	lock, err := folder.LockExisting(dir)
	if err != nil {
		return nil, 0, err
	}
	defer func() { err = errors.Join(err, lock.Close()) }()
	t := newTaking(dir, progress)
	final := filepath.Join(dir, t.Began.Format(nameLayout))
	t.Dir = final + partialSuffix
	defer func() { err = errors.Join(err, removePartial(dir)) }()

	cluster, sources, err := takeSnapshots(ctx, router, t.previous)
	if err != nil {
		return nil, 0, err
	}
	t.cluster, err = cluster, t.copyAll(ctx, sources)
	closeAll(sources)
	for i := 0; i < len(t.Groups) && err == nil; i++ {
		if err = t.withStore(t.Groups[i], func(*lsm.Pinned) error { return nil }); err != nil {
			err = fmt.Errorf("the replica of %s on %s seems damaged, which `acazoo verify` will show: %w", t.Groups[i].Name, t.Groups[i].Node, err)
		}
	}
	if err == nil {
		t.Layout, err = cluster.Encode(true)
	}
	if err == nil {
		err = t.seal()
	}
	if err == nil {
		err = folder.Rename(t.Dir, final)
	}
	t.Dir = final
	return t.Backup, t.reused, err
}

func newTaking(dir string, progress admin.Progress) *taking {
	t := &taking{
		Backup:   &Backup{manifest: manifest{Format: format, Began: time.Now().UTC()}, sums: map[string]string{}},
		previous: &Backup{}, reusable: map[string]string{}, progress: progress, pages: make(chan struct{}, maxPages),
	}
	if previous, err := Open(dir); err == nil { // one that is unusable only saves nothing
		t.previous = previous
	}
	for _, g := range t.previous.Groups {
		for _, f := range g.Files {
			t.reusable[t.previous.sums[g.path(f)]] = g.path(f)
		}
	}
	return t
}

func removePartial(dir string) error {
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		if _, other := time.Parse(nameLayout+partialSuffix, entry.Name()); other == nil {
			err = errors.Join(err, os.RemoveAll(filepath.Join(dir, entry.Name())))
		}
	}
	return err
}

// copyAll takes the groups side by side, so that no snapshot lies unused.
func (t *taking) copyAll(ctx context.Context, sources []source) error {
	for _, s := range sources {
		t.Groups = append(t.Groups, groupCopy{s.target.Group, s.node, s.Epoch, s.Counter, s.Stamp, s.Files})
	}
	t.total = t.Bytes()
	groups, ctx := errgroup.WithContext(ctx)
	for i, g := range t.Groups {
		groups.Go(func() error {
			dir := filepath.Join(t.Dir, g.folder())
			err := cmp.Or(g.checkNames(), folder.Create(dir))
			for j := 0; j < len(g.Files) && err == nil; j++ {
				err = t.copyFile(ctx, sources[i], g.Files[j], g.path(g.Files[j]))
			}
			if err != nil {
				return fmt.Errorf("copying %s from %s: %w", g.Name, g.Node, err)
			}
			return folder.Sync(dir)
		})
	}
	return groups.Wait()
}

func (t *taking) copyFile(ctx context.Context, s source, f native.SnapshotFile, name string) error {
	hashing, cancel := context.WithTimeout(ctx, callTime)
	defer cancel()
	hash, err := s.service.HashSnapshotFile(hashing, s.target, s.ID, f.Name)
	if err != nil {
		return err
	}
	sum, target := hex.EncodeToString(hash), filepath.Join(t.Dir, name)
	earlier := t.reusable[sum]
	// Where the file system has no links, the file is fetched like any other.
	linked := earlier != "" && t.previous.checkFile(earlier) == nil && os.Link(filepath.Join(t.previous.Dir, earlier), target) == nil
	if !linked {
		err = t.fetch(ctx, s, f, target, sum)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.sums[name] = sum; linked {
		t.done, t.reused = t.done+f.Size, t.reused+f.Size
	}
	return err
}

func (t *taking) fetch(ctx context.Context, s source, f native.SnapshotFile, target, sum string) (err error) {
	file, err := os.OpenFile(target, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	hash := sha256.New()
	for offset := int64(0); offset < f.Size; {
		page, err := t.readPage(ctx, s, f.Name, offset)
		if err == nil {
			_, err = io.MultiWriter(file, hash).Write(page)
		}
		if offset += int64(len(page)); err != nil || len(page) == 0 {
			return cmp.Or(err, io.ErrUnexpectedEOF)
		}
	}
	if hex.EncodeToString(hash.Sum(nil)) != sum {
		return fmt.Errorf("%s was damaged on its way", f.Name)
	}
	return file.Sync()
}

func (t *taking) readPage(ctx context.Context, s source, name string, offset int64) ([]byte, error) {
	t.pages <- struct{}{}
	defer func() { <-t.pages }()
	ctx, cancel := context.WithTimeout(ctx, callTime)
	defer cancel()
	page, err := s.service.ReadSnapshotFile(ctx, s.target, s.ID, name, offset)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.done += int64(len(page))
	t.progress("copying", t.done, t.total)
	return page, err
}
