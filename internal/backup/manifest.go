// Package backup copies a running cluster to a folder, and restores such a copy into another.
package backup

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/acazoo/acazoo/internal/folder"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/table"
)

const (
	format       = 1
	manifestName = "backup.json"
	// sumsName is written last, and covers all other files, as sha256sum would.
	sumsName = "SHA256SUMS"
	// A backup's folder is named for its time, with partialSuffix until it is complete.
	nameLayout    = "2006-01-02T150405.000Z"
	partialSuffix = ".partial"
)

type manifest struct {
	Format int       `json:"format"`
	Began  time.Time `json:"began"`
	// Layout has the ring by which the groups' copies share the rows.
	Layout layout.Documents `json:"layout"`
	Groups []groupCopy      `json:"groups"`
}

// groupCopy is one member's store, as of an entry of its log.
type groupCopy struct {
	Name    string                `json:"name"`
	Node    string                `json:"node"`
	Epoch   uint64                `json:"epoch"`
	Counter uint64                `json:"counter"`
	Stamp   table.Stamp           `json:"stamp"`
	Files   []native.SnapshotFile `json:"files"`
}

// plainName matches names that cannot lead out of a folder.
var plainName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]*$`)

func (g groupCopy) folder() string                    { return path.Join("groups", g.Name) }
func (g groupCopy) path(f native.SnapshotFile) string { return path.Join(g.folder(), f.Name) }

func (g groupCopy) checkNames() error {
	if !plainName.MatchString(g.Name) || slices.ContainsFunc(g.Files, func(f native.SnapshotFile) bool { return !plainName.MatchString(f.Name) }) {
		return fmt.Errorf("group %q has a file with an impossible name", g.Name)
	}
	return nil
}

// Backup is a folder that holds one. Only Check tells whether its files are sound.
type Backup struct {
	Dir string
	manifest
	cluster *layout.Cluster
	// sums holds the SHA-256 of each file, in hex, by its path within the folder.
	sums map[string]string
}

// Open opens a backup, or the latest in a folder of them.
func Open(dir string) (*Backup, error) {
	if latest := latestIn(dir); latest != "" {
		dir = latest
	}
	b := &Backup{Dir: dir, sums: map[string]string{}}
	if err := b.load(); err != nil {
		return nil, fmt.Errorf("%s is not a whole backup: %w", dir, err)
	}
	return b, nil
}

func latestIn(dir string) string {
	entries, _ := os.ReadDir(dir) // if it cannot be read, it has none
	for _, entry := range slices.Backward(entries) {
		if _, err := time.Parse(nameLayout, entry.Name()); err == nil {
			return filepath.Join(dir, entry.Name())
		}
	}
	return ""
}

func (b *Backup) load() error {
	sums, err := os.ReadFile(filepath.Join(b.Dir, sumsName))
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("it has no %s, so it is no backup, was never finished or is only partly there", sumsName)
	} else if err != nil {
		return err
	}
	for line := range strings.Lines(string(sums)) {
		sum, name, _ := strings.Cut(strings.TrimSpace(line), "  ")
		b.sums[name] = sum
	}
	if err := b.checkFile(manifestName); err != nil {
		return err
	}
	if _, err := folder.ReadJSON(filepath.Join(b.Dir, manifestName), format, &b.manifest); err != nil {
		return err
	}
	if b.cluster, err = b.Layout.Decode(nil); err != nil {
		return err
	}
	for _, arc := range b.cluster.Ring.Arcs() {
		if b.group(arc.Owner) == nil {
			return fmt.Errorf("it lacks group %s", arc.Owner)
		}
	}
	for _, g := range b.Groups {
		err = errors.Join(err, g.checkNames())
	}
	return err
}

func (b *Backup) group(name string) *groupCopy {
	if i := slices.IndexFunc(b.Groups, func(g groupCopy) bool { return g.Name == name }); i >= 0 {
		return &b.Groups[i]
	}
	return nil
}

// Bytes returns the size of the groups' files.
func (b *Backup) Bytes() (total int64) {
	for _, g := range b.Groups {
		for _, f := range g.Files {
			total += f.Size
		}
	}
	return total
}

func (b *Backup) checkFile(name string) error {
	sum, err := hashFile(filepath.Join(b.Dir, name))
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%s is missing", name)
	case err == nil && sum != b.sums[name]:
		return fmt.Errorf("%s does not match its checksum in %s", name, sumsName)
	}
	return err
}

func hashFile(name string) (string, error) {
	file, err := os.Open(name)
	if err != nil {
		return "", err
	}
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return hex.EncodeToString(hash.Sum(nil)), errors.Join(err, file.Close())
}

// seal writes what makes the folder a backup.
func (b *Backup) seal() (err error) {
	name := filepath.Join(b.Dir, manifestName)
	if err := folder.WriteJSON(name, b.manifest); err != nil {
		return err
	}
	if b.sums[manifestName], err = hashFile(name); err != nil {
		return err
	}
	var sums bytes.Buffer
	for _, name := range slices.Sorted(maps.Keys(b.sums)) {
		fmt.Fprintf(&sums, "%s  %s\n", b.sums[name], name)
	}
	return folder.WriteFile(filepath.Join(b.Dir, sumsName), sums.Bytes())
}
